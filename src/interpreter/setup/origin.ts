import type { WholeKey } from '../../tree/nodes.js'

/** What a front keeps for one run that it starts, such as the request that is being served. It is never stored. */
export interface Origin {
  /** Gives middleware another view of the run's own keys. `stage` is set if it wraps an interactor that takes one whole. */
  show?(context: Record<string, unknown>, stage: WholeKey | undefined): object
  /** Whether such an interactor's params are still as the caller gave them, and middleware has added nothing. */
  isCallers?(params: unknown): boolean
  /** Hears that such an interactor begins. Gives the params that it must keep, even if it does not declare them. */
  begin?(stage: WholeKey): ReadonlySet<string> | undefined
}

export const ORIGIN: unique symbol = Symbol.for('ni-flow.origin')

export function originOf(flow: unknown): Origin | undefined {
  return Object(flow)[ORIGIN]
}
