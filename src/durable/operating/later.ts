import {
  amend,
  begin,
  clockOf,
  currentSpan,
  paramsToStore,
  planOf,
  RunResult,
} from '../../interpreter/ports/durable.js'
import { type Duration, toMilliseconds } from '../../shared/duration.js'
import { UsageError } from '../../shared/errors.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { queuedUntil } from '../rows/new-rows.js'
import { newRun, runInTheWay } from '../running/driver/start.js'
import { savedResult } from '../running/saved/saved-result.js'
import type { Source } from '../running/saved/saved-run.js'
import { LAST_TIME } from '../store/backend.js'

/** Stores a run for a worker. A second start gives the first one's result so far. */
export async function startLater(
  source: Source,
  root: InteractorNode,
  given: unknown,
  delay: Duration | Date = 0,
): Promise<RunResult> {
  const { storage, flow, options } = source
  const { settings } = planOf(root)
  const time = delay instanceof Date ? delay.getTime() : clockOf(options, settings).now() + toMilliseconds(delay)
  if (time > LAST_TIME) {
    const problem = '`delay` ends after the last time that a Date can hold. Give a shorter one'
    throw new UsageError('bad_option', `${flow.name}.performLater(): ${problem}.`)
  }
  const params = await paramsToStore(root, given, options)
  const [row, saved] = await newRun(source, root, params, queuedUntil(time, currentSpan(root)))
  if (!(await storage.backend.insert(row, 0))) return savedResult(await runInTheWay(source, saved))
  // Build the result from the params. Reading the row back could fail in a codec, although the run is stored.
  const scope = begin(root, params, { uid: row.uid }, undefined)
  return amend(new RunResult(scope), { status: 'waiting', success: false, waitingFor: [] })
}
