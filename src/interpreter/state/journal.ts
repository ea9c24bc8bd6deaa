import type { DurableNode } from '../../tree/durable-nodes.js'
import type { Rescue, StepNode } from '../../tree/nodes.js'
import type { Routine, Work } from '../awaiting/work.js'
import type { Tracing } from '../observing/tracing.js'
import type { Effect, Undo } from './effect.js'
import type { Recovery } from './failure.js'
import type { Outcome } from './outcome.js'
import type { Scope } from './scope.js'
import type { Strand } from './strand.js'

// All that the interpreter knows of stored runs. The code behind it comes with the store, so a program without one
// carries none of it.

/** What the interpreter tells a stored run as it goes, and asks of it. `durable/` turns that into entries of a journal. */
export interface JournalHooks {
  readonly effects: EffectLog
  readonly stops: StopLog
  readonly recoveries: RecoveryLog
  readonly replay: Replay
  readonly delays: DelayLog
  readonly tracing: Tracing
  /** Aborted when this process may no longer run anything of the run, not even a rollback. */
  readonly halted: { readonly aborted: boolean; readonly source: AbortSignal }
  execute(node: DurableNode, scope: Scope): Work
  /** On the way down to a saved position: puts the scope back as it was, with its cursor, and returns true. */
  restore(scope: Scope): boolean
  /** Starts user code once all that came before it is saved, under a live lease. Otherwise it stops the strand. */
  admit(call: PendingCall, start: () => Work): Work
  /** A step's code ended after its rollback, and the second rollback that followed has failed. */
  lateRollbackFailed(undo: Undo): void
  /** The transaction that was opened in this scope may have been committed, although its step throws. */
  commitInDoubt(scope: Scope): void
  /** Runs something that opens a transaction in this scope. Nothing is saved until it has ended. */
  asBlock(scope: Scope, start: () => Work): Routine
}

/** A call of user code that is about to start. */
export interface PendingCall {
  readonly scope: Scope
  readonly step: string
  /** Middleware or an `.around` wrapper, which has other steps inside it. */
  readonly isWrapper: boolean
  /** What the verbs of its `flow` have recorded. */
  readonly outcome: Outcome | undefined
  /** It will not start after all. */
  close(): void
}

/** Hears what becomes of each step that has a rollback. */
export interface EffectLog {
  started(effect: Effect): void
  /** The step is over, and its rollback is pending. */
  finished(undo: Undo): void
  /** A step of `.afterSuccess` is pending. */
  putOff(undo: Undo): void
  /** The step is over, and has nothing to roll back. */
  failed(effect: Effect): void
  /** Gives the rollback to run, or nothing if there is none to run after all. */
  undoing(undo: Undo, scope: Scope): Routine<Undo | undefined>
  undone(undo: Undo, failure: [error: unknown] | undefined): void
  /** Whether an earlier pass had an effect in this step, which only running it again can claim. */
  hasUnreachedIn(scope: Scope): boolean
  /** A handler or a rollback is over, and the steps in it stand. */
  keep(strand: Strand): void
}

export interface StopLog {
  /** Runs the body of an attempt, a recovered step or a handler. If that had stopped in an earlier pass, it only leaves. */
  enclose(scope: Scope, start: () => Work): Work
  /** A chain, a class or an attempt has stopped, and is about to roll back. */
  stopping(scope: Scope): Work
  /** One of that scope's rollbacks has ended, and its writes have landed. */
  rolledBack(scope: Scope): void
  /** The handler that takes the exception. A saved exception has lost its class, so that choice is saved with it. */
  rescueOf(scope: Scope): Rescue | undefined
}

export interface RecoveryLog {
  /** The recovery of the step that this scope is at, if an earlier pass has settled it. */
  known(scope: Scope, fallback: () => Scope | undefined): Routine<Recovery | undefined>
  /** Without a recovery, it takes back the one that was noted there. */
  note(scope: Scope, recovery: Recovery | undefined): void
}

/** Hears of the waits between the attempts of a `retry`. Each is given the scope around that `retry`. */
export interface DelayLog {
  during(scope: Scope, failed: number, milliseconds: number, start: () => Work): Routine
  /** The milliseconds that are left of a wait which an earlier pass began. */
  left(scope: Scope): number
}

/** Each method runs a part of the run and notes what it did, or applies what an earlier pass noted. */
export interface Replay {
  step(node: StepNode, scope: Scope, start: () => Work): Work
  /** A class's method, one of its hooks, or a handler. */
  part(scope: Scope, name: string, start: () => Work): Work
  /** A class's contracts and defaults. */
  entry(scope: Scope, check: () => Work): Routine
  /** What a function of the context gave, such as that of `params`. */
  answer(scope: Scope, name: string, ask: () => Routine<unknown>): Routine<unknown>
  decision(scope: Scope, name: string, ask: () => Routine<unknown>): Routine<boolean>
  choice(scope: Scope, select: () => Routine<string | null>): Routine<unknown>
  /** How many attempts of the `retry` in this scope have failed in earlier passes. */
  failedAttempts(scope: Scope): number
  /** That `retry` has succeeded. If a later pass repeats its step, it starts with all its attempts. */
  forgetAttempts(scope: Scope): void
}
