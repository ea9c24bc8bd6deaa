import type { OpenContext } from '../../context/types.js'
import type { Flow } from '../calling/flow.js'
import type { Status } from '../state/outcome.js'

/** Why a step runs: in its turn, because the chain stopped, or to undo the step of that name. */
export type Role = 'step' | 'handler' | 'rollback'

/**
 * What middleware knows of the step that it wraps.
 *
 * @example
 * const label = (step: StepInfo) => step.path.join(' > ')
 */
export interface StepInfo<Env = unknown> {
  readonly name: string
  /** The names from the root class down to this step. */
  readonly path: readonly string[]
  readonly role: Role
  /** Every key, whatever the step declares. */
  readonly context: OpenContext
  readonly flow: Flow<Env>
  /** `'running'` until `next()` has settled. */
  readonly status: Status
  /** What the step threw, even if one of its own handlers rescued it. */
  readonly error: unknown
}

type Around<Env> = (step: StepInfo<Env>, next: () => Promise<void>) => unknown

/**
 * Code around every step, or around those whose name matches. `next()` runs the step, and rejects if it throws.
 *
 * @example
 * const timing: Middleware = async (step, next) => {
 *   const start = performance.now()
 *   await next()
 *   console.log(step.name, step.status, performance.now() - start)
 * }
 */
export type Middleware<Env = unknown> = Around<Env> | { readonly match: string | RegExp; readonly use: Around<Env> }
