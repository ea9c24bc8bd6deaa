import type { Duration } from '../../shared/duration.js'
import type { InteractorNode } from '../../tree/nodes.js'
import type { RunResult } from '../result/result.js'
import type { Status } from '../state/outcome.js'
import type { RunOptions } from '../state/run.js'

/** An interactor class, as a store knows it. */
export interface StoredFlow {
  readonly id: string
  readonly name: string
  action(name: string): InteractorNode
}

/** Which runs `listRuns` gives. */
export interface RunQuery {
  readonly status?: Status | undefined
  /** Only those that are stuck, or have `rollbackErrors`, `inDoubt` or a failed job. */
  readonly attention?: boolean | undefined
  /** The default is 50. */
  readonly limit?: number | undefined
  /** That of the page before. */
  readonly cursor?: string | undefined
}

/** A page of runs. */
export interface RunList<Run> {
  readonly runs: Run[]
  /** The runs of this page that today's code cannot read, each with what `findRun` would throw. */
  readonly unreadable: { readonly uid: string; readonly error: unknown }[]
  /** Gives the next page. It is `undefined` on the last. */
  readonly cursor: string | undefined
}

/** What the statics of a class ask of a store. */
export interface RunClient {
  start(flow: StoredFlow, root: InteractorNode, params: unknown, options: RunOptions): Promise<RunResult>
  startLater(
    flow: StoredFlow,
    root: InteractorNode,
    params: unknown,
    options: RunOptions & { readonly delay?: Duration | Date },
  ): Promise<RunResult>
  resume(flow: StoredFlow, uid: string, signal: string, payload: unknown, options: RunOptions): Promise<RunResult>
  find(
    flow: StoredFlow,
    uid: string,
    options: RunOptions & { readonly wait?: Duration },
  ): Promise<RunResult | undefined>
  cancel(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult>
  retry(
    flow: StoredFlow,
    uid: string,
    options: RunOptions & { readonly restart?: boolean; readonly settled?: boolean },
  ): Promise<RunResult>
  list(flow: StoredFlow, options: RunOptions & RunQuery): Promise<RunList<RunResult>>
}
