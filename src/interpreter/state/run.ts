import { nanoid } from 'nanoid'
import { Views } from '../../context/views/views.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import type { LazySignal } from '../awaiting/signals.js'
import type { Work } from '../awaiting/work.js'
import type { Labels } from '../naming/address.js'
import { type Clock, clockOf, systemClock } from '../setup/clock.js'
import type { Origin } from '../setup/origin.js'
import type { Plan } from '../setup/plan.js'
import { type ErrorReporter, report } from '../setup/report.js'
import type { Store } from '../setup/store.js'
import type { Caller } from './caller.js'
import type { Recovery } from './failure.js'
import type { JournalHooks } from './journal.js'
import type { Scope } from './scope.js'

/** The stand-ins of a call. */
export interface Replacer {
  /** The node to run in the place of another, or that same node. */
  nodeFor(node: Node, scope?: Scope): Node
  /** The steps that a run could reach, with the stand-ins in their places. */
  nodesOf(root: Node, enters: (interactor: InteractorNode) => boolean): Node[]
  /** A step calls this class with `parent`, so a stand-in for it or for one of its steps has a place. */
  noteCall(root: InteractorNode): void
  /** An error for each stand-in that has no place in this tree, nor in one that was called. A call gets them once. */
  unused(root: InteractorNode): Error[]
}

export interface RunOptions {
  readonly env?: object
  readonly signal?: AbortSignal | LazySignal
  readonly uid?: string
  readonly clock?: Clock
  readonly store?: Store
  readonly deliveryId?: string
  /** A worker's own, over the flow's. */
  readonly onError?: ErrorReporter
  readonly trace?: boolean
  readonly origin?: Origin
  /** A front has put the params together, so the root's schema may not refuse those that it does not know. */
  readonly areParamsRelayed?: boolean
  readonly replace?: Replacer
  /** The `flow` of a step, as the user gave it, and what a run makes of that. */
  readonly parent?: object
  readonly caller?: Caller
}

/** What the root's exit check made of an output. */
interface CheckedOutput {
  readonly input: unknown
  readonly output: unknown
  /** A hook, middleware or an outer class runs after the check. */
  readonly isFollowedByCode: boolean
}

/** What all the steps of one call share. */
export class Run {
  readonly plan: Plan
  readonly options: RunOptions
  readonly views = new Views()
  /** Handed in, so that the nodes can run their children without importing each other. */
  execute: (node: Node, scope: Scope) => Work
  /** Rejects the call at once, with no handlers. A sync call has none, and cannot wait. */
  crash: ((error: unknown) => void) | undefined
  /** An exception that `rescueFrom` must not turn into a failure. */
  fatal: unknown = undefined
  journal: JournalHooks | undefined = undefined
  labels: Labels | undefined = undefined
  /** How often each step has been rolled back, by the text of its address. */
  generations: Map<string, number> | undefined = undefined
  /** How often the whole run has been started again. */
  restarts = 0
  /** Those of the calls that its steps make with `parent`. */
  spentKeys: Caller['spentKeys'] | undefined = undefined
  /** The paths of the steps in doubt, by their ids. */
  doubts: Map<string, string> | undefined = undefined
  /** By the text of each step's address. */
  recovered: Map<string, Recovery> | undefined = undefined
  /** By key, for `result.output`. */
  checkedOutputs: Map<string, CheckedOutput> | undefined = undefined
  readonly rollbackErrors: unknown[] = []
  /** What a sync run has put off until the stack has unwound. */
  deferred: (() => void)[] | undefined = undefined
  private id: string | undefined = undefined

  constructor(plan: Plan, options: RunOptions, execute: Run['execute'], crash: Run['crash']) {
    this.plan = plan
    this.options = options
    this.execute = execute
    this.crash = crash
    this.id = options.uid
  }

  get uid(): string {
    this.id ??= nanoid()
    return this.id
  }

  /** A run for code that outlives this one. It has the same uid and keys, and is not stored. */
  detach(canWait = true): Run {
    const crash = canWait ? (error: unknown): void => this.report(error) : undefined
    const run = new Run(this.plan, { ...this.options, uid: this.uid }, this.execute, crash)
    run.labels = this.labels
    run.restarts = this.restarts
    run.generations = this.generations && new Map(this.generations)
    return run
  }

  get clock(): Clock {
    return clockOf(this.options, this.plan.settings)
  }

  /** Milliseconds, for durations only. The system's time of day is too coarse, and may jump. */
  stopwatch(): number {
    return (this.clock === systemClock ? performance : this.clock).now()
  }

  report(error: unknown): void {
    report(this.options.onError ?? this.plan.settings.onError, error)
  }
}
