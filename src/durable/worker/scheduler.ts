import { actionsOf } from '../../dsl/actions.js'
import { isClass, type PlainClass, TRAITS } from '../../dsl/classes.js'
import { CLOCK, STORE } from '../../dsl/settings.js'
import { clientOf, isStored, storedFlow } from '../../dsl/stored-runs.js'
import {
  type Clock,
  clockOf,
  type ErrorReporter,
  report,
  requireServices,
  type Store,
  type StoredFlow,
} from '../../interpreter/ports/durable.js'
import { DURATION, type Duration, toMilliseconds } from '../../shared/duration.js'
import { UsageError } from '../../shared/errors.js'
import { COUNT, checkOptions, FUNCTION, OBJECT, type OptionRules, RECORD } from '../../shared/options.js'
import { advance } from '../running/advance.js'
import { type Backoff, DEFAULT_BACKOFF } from '../running/backoff.js'
import type { StoreClient } from '../running/client.js'
import { giveUpOn, keepsCrashing } from '../running/faults.js'
import { runJob } from '../running/job.js'
import { SavedRun } from '../running/saved-run.js'
import { tidy } from '../running/tidy.js'
import { isFinished, type StoredRow } from '../store/backend.js'
import { crashesOf, Lease } from '../store/lease.js'
import type { Storage } from '../store/storage.js'
import { Quarantine } from './quarantine.js'

/**
 * The options of `startWorker` and `startBullWorker`.
 *
 * @example
 * const patient: Partial<WorkerOptions> = { retry: { attempts: 10, delay: '5s' }, concurrency: 4 }
 */
export interface WorkerOptions {
  /** The classes whose runs it takes up. */
  readonly flows: readonly { readonly '~spec': unknown }[]
  /** How many runs and jobs at once. The default is 10. */
  readonly concurrency?: number
  /** How often it looks for due work. The default is 250 ms. */
  readonly pollInterval?: Duration
  /** For jobs that throw, and runs that kill their process: 5 attempts by default, the second after 1 s, and each wait twice the last. */
  readonly retry?: { readonly attempts?: number; readonly delay?: Duration }
  /** These four take the place of the flows' own. `env` lies over theirs. */
  readonly env?: object
  readonly store?: Store
  readonly clock?: Clock
  readonly onError?: (error: unknown) => unknown
}

export const WORKER_OPTIONS: OptionRules = {
  flows: {
    expected: 'a list of interactor classes',
    test: (value) => Array.isArray(value) && value.length > 0 && value.every(isClass),
  },
  concurrency: COUNT,
  pollInterval: DURATION,
  retry: RECORD,
  env: OBJECT,
  store: STORE,
  clock: CLOCK,
  onError: FUNCTION,
}

/** A row that is due, at the revision that it had then. */
export type Task = Pick<StoredRow, 'uid' | 'flow' | 'revision'>

interface Served {
  readonly flow: StoredFlow
  readonly storage: Storage
  readonly clock: Clock
  readonly onError: ErrorReporter | undefined
}

/** A row that this code cannot open may suit the next deployment, and must not keep the others waiting. */
const UNREADABLE_DELAY = 60_000

/** Finds the due work of some flows, and does it. A worker only decides when and where. */
export class Scheduler {
  readonly concurrency: number
  readonly pollInterval: number
  private readonly served = new Map<string, Served>()
  private readonly options: WorkerOptions
  private readonly backoff: Backoff
  private readonly quarantine: Quarantine

  constructor(caller: string, options: WorkerOptions, rules = WORKER_OPTIONS) {
    checkOptions(caller, { flows: null, ...(options as object) }, rules, UsageError)
    const { retry = {}, concurrency = 10, pollInterval = 250 } = options
    checkOptions(`${caller}, \`retry\``, retry, { attempts: COUNT, delay: DURATION }, UsageError)
    this.options = options
    this.concurrency = Math.min(concurrency, 100_000)
    this.pollInterval = toMilliseconds(pollInterval)
    this.backoff = {
      attempts: retry.attempts ?? DEFAULT_BACKOFF.attempts,
      delay: toMilliseconds(retry.delay ?? DEFAULT_BACKOFF.delay),
    }
    for (const target of new Set(options.flows as unknown as PlainClass[])) {
      const flow = storedFlow(target)
      for (const root of actionsOf(target)) if (isStored(root)) requireServices(root, options.env)
      const twin = this.served.get(flow.id)?.flow
      if (twin) {
        const problem = `${twin.name} and ${flow.name} are both stored as \`${flow.id}\``
        throw new UsageError('duplicate_flow', `${caller}: ${problem}. Give each a \`static uniqueId\` of its own.`)
      }
      const { settings } = target[TRAITS]
      const { storage } = clientOf(target, options) as StoreClient
      const clock = clockOf(options, settings)
      this.served.set(flow.id, { flow, storage, clock, onError: options.onError ?? settings.onError })
    }
    this.quarantine = new Quarantine(this.lease)
  }

  get flows(): string[] {
    return [...this.served.keys()]
  }

  /** The shortest lease of the flows' stores. */
  get lease(): number {
    return Math.min(...[...this.served.values()].map(({ storage }) => storage.lease))
  }

  /** At most `limit` tasks of each store. It never rejects. */
  async due(limit: number): Promise<Task[]> {
    const tasks: Task[][] = []
    for (let left = [...this.served.values()]; left[0]; ) {
      const { storage, clock, onError } = left[0]
      const together = left.filter((other) => other.storage === storage && other.clock === clock)
      try {
        tasks.push(
          await storage.backend.due(
            together.map(({ flow }) => flow.id),
            Math.floor(clock.now()),
            limit,
          ),
        )
      } catch (error) {
        report(onError, error)
      }
      left = left.filter((other) => !together.includes(other))
    }
    return tasks.flat()
  }

  /** Does a task, unless its row has changed since. It never rejects. Returns false if the store is out of reach. */
  async work({ uid, flow: id, revision }: Task): Promise<boolean> {
    const { flow, storage, clock, onError } = this.served.get(id) as Served
    const { env } = this.options
    let row: StoredRow | undefined
    try {
      row = await storage.backend.read(uid)
      if (row?.revision !== revision || row.leased) return true
      if (isFinished(row.status)) await tidy(storage, row)
      else await this.take(await SavedRun.open({ storage, flow, options: { env, clock, onError } }, row))
      return true
    } catch (error) {
      report(onError, error)
      // If the row was taken before the error, its revision has moved on and this changes nothing.
      const later = row && {
        status: row.status,
        mailbox: row.mailbox,
        wakeAt: Math.ceil(clock.now()) + UNREADABLE_DELAY,
        lease: 0,
      }
      return later
        ? storage.backend.update(uid, revision, later).then(
            () => true,
            () => false,
          )
        : false
    }
  }

  report(error: unknown): void {
    report([...this.served.values()][0]?.onError, error)
  }

  /** It starts nothing more, not even what was waiting for its turn. */
  stop(): void {
    this.quarantine.close()
  }

  private async take(saved: SavedRun | undefined): Promise<void> {
    if (!saved) return
    const { backoff } = this
    const { row, mailbox } = saved
    if (!row.parent && keepsCrashing(mailbox, backoff)) return giveUpOn(saved)
    saved.checkFlow()
    // After one crash it was most likely the machine. But the attempt that can condemn it must be its own.
    const isSuspect = crashesOf(mailbox) >= Math.min(Math.max(backoff.attempts - 1, 1), 2)
    await this.quarantine.admit(isSuspect, async () => {
      if (row.parent) return runJob(saved, backoff, isSuspect)
      const lease = await Lease.take(saved, mailbox, isSuspect)
      if (lease) await advance(saved, lease, { backoff })
    })
  }
}
