import type { WholeKey } from '../../tree/nodes.js'
import type { LazySignal } from '../awaiting/signals.js'
import type { Generations } from '../naming/address.js'
import type { Middleware } from '../observing/middleware.js'
import type { Trace } from '../observing/trace.js'
import type { Effect } from './effect.js'
import type { Recovery } from './failure.js'
import type { Loan } from './loan.js'
import type { MissingKeys } from './missing-keys.js'

/** The middleware and the trace that see each step. */
export interface Observers {
  readonly middleware: readonly Middleware[]
  /** The names of the enclosing steps. */
  readonly path: readonly string[]
  /** The entry of the enclosing step. */
  readonly trace: Trace | undefined
  /** Set if the enclosing step is an interactor that takes a key whole. */
  readonly stage?: WholeKey | undefined
  /** The keys that such an interactor wrote, which tell a trace more than the one key that they land in. */
  written?: readonly string[]
}

/** What a scope inherits and few nodes change. It is one object, so that a run which uses none of it copies one field. */
export interface Inherited {
  readonly signal: AbortSignal | LazySignal | undefined
  /** Aborted by a timeout alone. Unlike `signal`, it does not wait for the step to give up. */
  readonly deadline: AbortSignal | undefined
  readonly lentEnvs: readonly Loan[] | undefined
  /** In a stored run, the block that is saved as a whole. */
  readonly block: object | undefined
  readonly observers: Observers | undefined
  /** The nearest step with a rollback that is under way. */
  readonly effect: Effect | undefined
  /** In a rollback, those of its step. A gap is filled from the run. */
  readonly generations: Generations | undefined
  readonly recovering: Recovery['cause'] | undefined
  /** That of the nearest parallel arm, concurrent item or cached step. */
  readonly missing: MissingKeys | undefined
}

export const NOTHING_INHERITED: Inherited = {
  signal: undefined,
  deadline: undefined,
  lentEnvs: undefined,
  block: undefined,
  observers: undefined,
  effect: undefined,
  generations: undefined,
  recovering: undefined,
  missing: undefined,
}
