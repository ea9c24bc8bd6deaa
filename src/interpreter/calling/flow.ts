import type { Failure } from '../state/failure.js'

/**
 * A step's handle on its run. The verbs record an outcome that takes effect when the step ends. They never throw, so
 * no `catch` can swallow them, and the code after them still runs.
 *
 * @example
 * const requireStock = (context: { stock: number }, flow: Flow) => {
 *   if (context.stock === 0) return flow.fail('Out of stock')
 * }
 */
export interface Flow<Env = unknown> {
  /** The services from `configure` and from the call. */
  readonly env: Env
  /** Aborted when the step should give up. Pass it on to `fetch` and the like. */
  readonly signal: AbortSignal
  /** The id of the run. */
  readonly uid: string
  /** The same whenever this step runs again in this run and round, unless it was rolled back. Give it to a payment API. */
  readonly idempotencyKey: string
  /** In the step that `recover` runs: the failure or the error that it takes the place of. */
  readonly recovering?: Failure | Error
  /** Ends the run as a failure. The message goes into `errors` under `base`. */
  fail(message?: string): void
  /** Ends the run as cancelled. */
  cancel(): void
  /** Ends the run as terminated, with no rollback. */
  terminate(): void
  /** Ends the whole run as a success. */
  succeed(): void
  /** Leaves the chain that this step is in. The outer chain goes on. */
  skipRest(): void
}
