import {
  failureError,
  perform,
  performSync,
  performSyncWithin,
  performWithin,
  planOf,
  type RunOptions,
  type RunResult,
  valuesOf,
} from '../interpreter/ports/dsl.js'
import { UsageError } from '../shared/errors.js'
import type { InteractorNode } from '../tree/nodes.js'
import { actionNode } from './actions.js'
import { PERFORM_OPTIONS, PICKING_OPTIONS, toOptions } from './call-options.js'
import type { PlainClass } from './classes.js'
import { hasDurableNodes, isStored, startRun } from './stored-runs.js'

/** Calls an action. Every fault is a rejection, including one in finding the node. */
export function callAction(
  nodeFor: (target: PlainClass) => InteractorNode,
  target: PlainClass,
  params: unknown,
  options: unknown,
): Promise<RunResult> {
  return new Promise((resolve, reject) => {
    const root = nodeFor(target)
    start(root, params, toOptions(root.name, options, PERFORM_OPTIONS), resolve, reject)
  })
}

export function callSync(target: PlainClass, params: unknown, given: unknown): RunResult {
  const options = toOptions(target.name, given, PICKING_OPTIONS)
  const root = actionNode(target, options.action)
  if (options.parent) return performSyncWithin(root, valuesOf(root, params), options)
  if (!isStored(root)) return performSync(root, valuesOf(root, params), options)
  throw new UsageError(
    'async_step',
    `${root.name} is saved in a store, so performSync cannot run it. Use await perform().`,
  )
}

export async function callOrThrow(target: PlainClass, params: unknown, given: unknown): Promise<RunResult> {
  const options = toOptions(target.name, given, PICKING_OPTIONS)
  const root = actionNode(target, options.action)
  const result = await new Promise<RunResult>((resolve, reject) => start(root, params, options, resolve, reject))
  // For a flow with no wait, the types promise a success. It is still running only if another call has its uid.
  const isUnfinished = result.status === 'waiting' || result.status === 'running'
  if (result.success || (isUnfinished && hasDurableNodes(root))) return result
  throw failureError(planOf(root).name, result)
}

function start(
  root: InteractorNode,
  params: unknown,
  options: RunOptions,
  resolve: (result: RunResult) => void,
  reject: (error: unknown) => void,
): void {
  if (options.parent) performWithin(root, valuesOf(root, params), options, resolve, reject)
  else if (isStored(root)) startRun(root, params, options).then(resolve, reject)
  else perform(root, valuesOf(root, params), options, resolve, reject)
}
