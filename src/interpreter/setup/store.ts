import type { InteractorNode } from '../../tree/nodes.js'
import type { RunResult } from '../result/result.js'
import type { RunOptions } from '../state/run.js'

/** An interactor class, as a store knows it. */
export interface StoredFlow {
  readonly id: string
  readonly name: string
  action(name: string): InteractorNode
}

/** What a class's `perform`, `resume`, `findRun` and `cancelRun` ask of a store. */
export interface RunClient {
  start(flow: StoredFlow, root: InteractorNode, params: unknown, options: RunOptions): Promise<RunResult>
  resume(flow: StoredFlow, uid: string, signal: string, payload: unknown, options: RunOptions): Promise<RunResult>
  find(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult | undefined>
  cancel(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult>
}

/**
 * Where runs wait: what `sqliteStore`, `postgresStore` and `memoryStore` return.
 *
 * @example
 * const appOn = (store: Store) => Interactor.configure({ store })
 */
export interface Store {
  /** Not for users: the `RunClient` of its runs. */
  readonly '~keeper': unknown
  /** Closes the connections that the store opened itself. */
  close(): Promise<void>
}
