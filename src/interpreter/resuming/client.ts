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
