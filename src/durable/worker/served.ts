import { actionsOf } from '../../dsl/actions.js'
import { type PlainClass, TRAITS } from '../../dsl/classes.js'
import { clientOf, isStored, storedFlow } from '../../dsl/stored-runs.js'
import {
  type Clock,
  clockOf,
  type RunOptions,
  report,
  requireServices,
  type StoredFlow,
} from '../../interpreter/ports/durable.js'
import { UsageError } from '../../shared/errors.js'
import type { StoreClient } from '../running/client.js'
import { NEVER } from '../store/backend.js'
import type { Storage } from '../store/storage.js'
import type { WorkerOptions } from './options.js'
import type { Task } from './slots.js'

/** A flow as one worker has it. */
export interface Served {
  readonly flow: StoredFlow
  readonly storage: Storage
  readonly clock: Clock
  readonly onError: RunOptions['onError']
}

/** By their ids. */
export function servedBy(caller: string, options: WorkerOptions): Map<string, Served> {
  const served = new Map<string, Served>()
  for (const target of new Set(options.flows as unknown as PlainClass[])) {
    const flow = storedFlow(target)
    const actions = actionsOf(target)
    // A class with no stored action is served for `performLater`, which can start any of its actions.
    for (const root of actions.some(isStored) ? actions.filter(isStored) : actions) requireServices(root, options)
    const twin = served.get(flow.id)?.flow
    if (twin) {
      const problem = `${twin.name} and ${flow.name} are both stored as \`${flow.id}\``
      throw new UsageError('duplicate_flow', `${caller}: ${problem}. Give each a \`static uniqueId\` of its own.`)
    }
    const { settings } = target[TRAITS]
    const { storage } = clientOf(target, options) as StoreClient
    served.set(flow.id, {
      flow,
      storage,
      clock: clockOf(options, settings),
      onError: options.onError ?? settings.onError,
    })
  }
  return served
}

/** What is due by `time`, or else now: the oldest tasks of each flow, at most `limit` of each. It never rejects. */
export async function dueIn(all: Iterable<Served>, limit: number, time?: number): Promise<Task[]> {
  const tasks: Task[][] = []
  for (let left = [...all]; left[0]; ) {
    const { storage, clock, onError } = left[0]
    const asked = left.filter((other) => other.storage === storage && other.clock === clock).map(({ flow }) => flow.id)
    // A manual clock can be set past `NEVER`, and the rows that wait for a person must not fall due then.
    const now = Math.min(Math.floor(time ?? clock.now()), NEVER - 1)
    const found = await storage.backend.due(asked, now, limit).catch((error): Task[] => {
      report(onError, error)
      return []
    })
    tasks.push(found)
    // A full answer may be one flow's backlog, so the flows that are not in it are asked again.
    const answered = found.length < limit ? asked : asked.filter((id) => found.some(({ flow }) => flow === id))
    left = left.filter(({ flow }) => !(answered.length > 0 ? answered : asked).includes(flow.id))
  }
  return tasks.flat()
}
