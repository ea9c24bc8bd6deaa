/** The key of a stored run's `Tracing` on a step's info, and of a `CurrentSpan` on a middleware. */
export const TRACING: unique symbol = Symbol.for('ni-flow.tracing')

/** What a tracer needs to join up the parts of a stored run. A span is named by a text of the tracer's own. */
export interface Tracing {
  /** No caller waits for this part, so whatever span is active has nothing to do with it. */
  readonly isInWorker: boolean
  /** The span of the part before. */
  readonly earlier: string | undefined
  /** The tracer sets it, and it is saved with the run. */
  current: string | undefined
}

/** Names the span of a caller that stores a run and does not run it. */
export type CurrentSpan = () => string | undefined
