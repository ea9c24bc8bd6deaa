import type { ErrorEntry } from '../../context/errors.js'
import type { Address, Generations, KeyMoves, Outcome } from '../../interpreter/ports/durable.js'
import type { SavedError } from './errors.js'
import type { SavedFailure } from './failures.js'
import type { HeapNode, Item, Move, Ref } from './heap.js'

// The entries of a journal. Values are in the heap, and an entry refers to them. `at` is by the flow's clock.

/** A step as `[name, label, source, shape, below, more]`. `below` is the index of a group, or 0 for none. */
export type SavedStep = readonly [string, number, string, number, number, MoreOfStep?]

interface MoreOfStep extends Behind {
  readonly gone?: string
  readonly id?: string
  readonly moves?: KeyMoves
}

/** What the keys of a step are made from, apart from its address. Version 1.1 stored none of this. */
export interface Behind {
  /** The name of the one function or method that it runs. */
  readonly code?: string
  /** It runs the steps below it, each once at most. */
  readonly isChain?: boolean
  /** The name of its class, if that has a `rollback()`. */
  readonly undoneBy?: string
  /**
   * What it is to the step above: that step's `rollback` option, the fallback of its `recover`, or the body of its
   * named loop.
   */
  readonly role?: 'rollback' | 'fallback' | 'body'
}

/** The steps of the flow that the run last ran on, in groups. The first group is the root's. */
export interface OutlineEntry {
  readonly type: 'outline'
  readonly digest: string
  readonly groups: readonly (readonly SavedStep[])[]
  /** Pairs of `uniqueId` and the name that this run uses for the class. Only classes with a `rollback()` are listed. */
  readonly classes?: readonly (readonly [string, string])[]
  /** A deployment has moved a step, so some labels differ from those that a new run would get. */
  readonly isRelabelled?: boolean
}

/** One of the nodes that enclose a position. */
export interface Frame {
  readonly kind: string
  /** The version of the context when the enclosing class began. */
  readonly since?: number
  /** Its own layer of the context, if it has one. */
  layer?: Ref
  /** A loop's items, and what it has collected. */
  kept?: Item
}

/** A context, and the nodes around the step that has it. */
export interface Snapshot {
  /** The version of the last write. */
  readonly now: number
  root?: Ref
  readonly frames?: readonly Frame[]
}

/** The start, a wait or a checkpoint. Its address is in the head. */
export interface PositionEntry extends Snapshot {
  readonly type: 'position'
  readonly at: number
  /** At a checkpoint, with `save: 'steps'`: what the last step returned. Version 1.1 did not store it. */
  value?: Item
  /** For a job, the version of the context when its class began. */
  readonly since?: number
  /** The highest number that an effect has had. A job's uid is made from its number, so none may be used again. */
  readonly effects?: number
}

/** The `.rescueFrom` that takes an error. `nth` tells apart the handlers of one frame that have the same classes. */
export interface SavedRescue {
  readonly frame: number
  readonly classes: readonly string[]
  readonly nth: number
  /**
   * The error's most specific class among those that the flow names, in that frame or around it. Version 1.1 did not
   * store it.
   */
  readonly errorClass?: string
}

/** Why and where a line of steps has stopped. */
export interface StopFacts {
  readonly address: Address
  readonly outcome: Outcome
  readonly errors?: readonly ErrorEntry[]
  readonly invalid?: boolean
  readonly error?: SavedError
  failure?: SavedFailure
  readonly rescue?: SavedRescue
  /** What the last step returned. Version 1.1 did not store it. */
  value?: Item
}

/** The run has stopped, and can only finish leaving. */
export interface StopEntry extends Snapshot, StopFacts {
  readonly type: 'stop'
  readonly at: number
  /** The effects of an earlier pass that this one has not reached. */
  readonly unreached?: readonly number[]
}

/** A stop that may end only an attempt, a recovered step or a handler. Its `root` has just what was written in there. */
export interface LocalStop extends Snapshot, StopFacts {
  /** The kind of the node that may take the stop. */
  readonly kind: string
  /** That node takes the error. This is saved because the copy of the error has lost its class. */
  readonly isTaken?: boolean
  /** The effects in that node that had finished. */
  readonly pending?: readonly number[]
  /** The effects around the stop that were in no doubt. */
  readonly underWay?: readonly number[]
}

/** A transaction that ended with no commit. `depth` is the length of its block's address. */
interface SavedTransaction {
  readonly depth: number
  readonly services: readonly string[]
}

/** An `abandoned` effect is kept only so that it is listed as in doubt. A `failed` one has a rollback that failed. */
export type EffectState = 'started' | 'finished' | 'undoing' | 'abandoned' | 'failed'

export interface EffectFacts {
  state: EffectState
  at: number
  /**
   * Where its rollback comes from: the step's option (`undoable`) or its class (`interactor`). A job is taken back as a
   * whole. A block (`around`) and a call have no rollback. A step of `afterSuccess` becomes a job when the run succeeds.
   */
  by: 'undoable' | 'interactor' | 'job' | 'around' | 'call' | 'afterSuccess'
  /** For a step's call of a stored flow: the uid of the inner run. */
  run?: string
  /** What its rollback, or its job, starts from. An effect with a context is rolled back unless it is kept. */
  context?: Ref
  since?: number
  isUncertain?: boolean
  /** For a block: a hash of its steps, which tells whether a deployment has changed them since. */
  digest?: string
  /** The transactions around it that never committed. Its rollback runs in new ones, which are not committed either. */
  uncommitted?: readonly SavedTransaction[]
  /** For a job: the uid of its row once it has one, and the signal that a wait may still take from it. */
  job?: string
  answer?: string | null
  /** For a job: its wait has passed without its answer. If that comes after all, the job may become uncertain. */
  isForgone?: boolean
}

/** A step that has a rollback, or a job. */
export interface EffectEntry extends EffectFacts {
  readonly type: 'effect'
  /** Its number in the run. */
  readonly n: number
  readonly address: Address
  readonly generations?: Generations
}

/** Whether nothing more will be done about an effect, unless a person does it. */
export function isOnlyListed({ state }: EffectFacts): boolean {
  return state === 'abandoned' || state === 'failed'
}

export interface UpdateEntry extends Partial<EffectFacts> {
  readonly type: 'update'
  readonly n: number
}

/** Names a part of the run in one attempt. */
export interface PartId {
  readonly address: Address
  /** Left out for a whole step. */
  readonly part?: string
  readonly generations?: Generations
  /** The numbers of the attempts that it is in. */
  readonly attempts?: readonly number[]
}

/** What a part did, so that it need not run again. Only `save: 'steps'` writes these. */
export interface ResultEntry extends PartId {
  readonly type: 'result'
  readonly at: number
  writes?: Ref
  value?: Item
  readonly outcome?: Outcome
  readonly errors?: readonly ErrorEntry[]
  /** The reason that a handler gave. */
  failure?: SavedFailure
  readonly effects?: readonly number[]
  /** In an arm: the missing keys that it updated, and those that it gave a default. Version 1.1 did not store it. */
  missing?: Item
  /** It is stored under a `part` name that version 1.1 never looks up. */
  readonly stop?: LocalStop
}

/**
 * The chain went on after this step failed. An entry with no `messages` withdraws an earlier one, as when the step
 * succeeds in a later pass.
 */
export interface RecoveryEntry extends PartId {
  readonly type: 'recovery'
  failure?: SavedFailure
  readonly error?: SavedError
  readonly messages?: readonly string[]
}

/** An attempt has failed, and another follows. */
export interface AttemptEntry extends PartId {
  readonly type: 'attempt'
  readonly at: number
  readonly failed: number
  /** When the next may start. */
  readonly until?: number
  /** A handler turned the stop into an error that is retried. */
  readonly endsStop?: boolean
}

/** How it ended. For a job, `root` has only what the job wrote. */
export interface EndEntry extends Snapshot {
  readonly type: 'end'
  readonly at: number
  value?: Item
  readonly failure?: readonly ErrorEntry[]
  readonly effects?: number
}

/** What a rollback threw. It can be run again if its `effect` is still saved, with the run or with that `job`. */
export interface RollbackError extends SavedError {
  readonly effect?: number
  readonly job?: string
}

export interface StartEntry {
  readonly type: 'start'
  readonly at: number
  readonly params?: Ref
  /** The steps in doubt that have no effect entry: those from before a restart, and new ones whose write was overwritten. */
  readonly inDoubt?: readonly string[]
}

/** What has become of one step, for people to read. */
export interface StepRecord {
  readonly address: Address
  state?: string
  startedAt?: number
  endedAt?: number
  attempts?: number
  job?: string
}

/** The history of the latest steps. It outlives the entries that a snapshot or the end drops. */
export interface TimelineEntry {
  readonly type: 'timeline'
  readonly steps: readonly StepRecord[]
  /** Earlier steps have been left out. */
  readonly isCut?: boolean
}

/** New nodes of the heap. `moves` are the objects that a step changed in place, each with its new node. */
export interface ValuesEntry {
  readonly type: 'values'
  readonly nodes: readonly HeapNode[]
  readonly moves?: readonly Move[]
}

export type Entry =
  | ValuesEntry
  | StartEntry
  | TimelineEntry
  | OutlineEntry
  | PositionEntry
  | EffectEntry
  | UpdateEntry
  /** The effect needs no more tracking: it was rolled back, never happened, or is kept for good. */
  | { readonly type: 'close'; readonly n: number; readonly at?: number }
  | { readonly type: 'generation'; readonly step: string; readonly count: number }
  | { readonly type: 'rollbackError'; readonly error: RollbackError }
  | ResultEntry
  | AttemptEntry
  | RecoveryEntry
  | StopEntry
  | EndEntry
