import type { Effect } from './effects.js'
import type { Generations } from './keys.js'
import type { Middleware } from './step-info.js'
import type { Trace } from './trace.js'

/** Services that an `.around` wrapper lends to its block. The loan is emptied when the block ends. */
export interface Loan {
  env: object | undefined
}

/** Who looks at the steps. */
export interface Watch {
  readonly middleware: readonly Middleware[]
  /** The names of the enclosing steps. */
  readonly path: readonly string[]
  /** The entry of the enclosing step. */
  readonly trace: Trace | undefined
}

/** Stands for a signal that is costly to make. The run asks it between steps, and makes the signal only for one that listens. */
export interface LazySignal {
  readonly aborted: boolean
  readonly source: AbortSignal
}

/** What a scope inherits and few nodes change. It is one object, so that a run which uses none of it copies one field. */
export interface Ambient {
  readonly signal: AbortSignal | LazySignal | undefined
  /** Aborted by a timeout alone. Unlike `signal`, it does not wait for the step to give up. */
  readonly deadline: AbortSignal | undefined
  readonly loans: readonly Loan[] | undefined
  readonly watch: Watch | undefined
  /** The nearest step with a rollback that is under way. */
  readonly effect: Effect | undefined
  /** In a rollback, those of its step. */
  readonly generations: Generations | undefined
}

export const CALM: Ambient = {
  signal: undefined,
  deadline: undefined,
  loans: undefined,
  watch: undefined,
  effect: undefined,
  generations: undefined,
}
