/** What a front keeps for one run that it starts, such as the request that is being served. It is never stored. */
export interface Origin {
  /** Gives middleware another view of the run's own keys. */
  show?(context: Record<string, unknown>): object
}

export const ORIGIN: unique symbol = Symbol.for('ni-flow.origin')

export function originOf(flow: unknown): Origin | undefined {
  return Object(flow)[ORIGIN]
}
