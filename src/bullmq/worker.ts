import { createHash } from 'node:crypto'
import { WORKER_OPTIONS, type WorkerOptions } from '../durable/worker/options.js'
import { Poller } from '../durable/worker/poller.js'
import { Scheduler } from '../durable/worker/scheduler.js'
import type { Task } from '../durable/worker/slots.js'
import type { Worker } from '../durable/worker/worker.js'
import { isObject } from '../shared/values.js'
import { Link, type LinkSettings } from './link.js'

interface BullWorkerOptions extends WorkerOptions {
  /** Where the queue lives: a `postgres://` URL or a `pg.Pool`, or a `redis://` URL, Redis options or a Redis client. */
  readonly connection: string | object
  /** The name of the queue. The default is made from the flows' ids, so workers share it if they have the same flows. */
  readonly queue?: string | undefined
}

const OPTIONS = {
  ...WORKER_OPTIONS,
  connection: {
    expected: 'a postgres:// or redis:// URL, a pg.Pool, or Redis options',
    test: (value: unknown) =>
      isObject(value) ? !('connectionString' in value) : /^(postgres(ql)?|rediss?):\/\//i.test(String(value)),
  },
  queue: {
    expected: 'a name without a colon',
    test: (value: unknown) => typeof value === 'string' && /^[^:]+$/.test(value),
  },
} as const

/** A task that is still due this long after it was relayed is relayed again, in case the queue has lost it. */
const RELAY_AGAIN = 1000

/** BullMQ refuses an id with a colon, or of digits alone. */
function idOf(parts: readonly unknown[]): string {
  return `ni-flow-${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32)}`
}

/**
 * Does what `startWorker` does, on many machines. Each worker relays the store's due work to BullMQ, which hands each
 * task to one of them. The queue holds nothing that the store does not.
 *
 * @example
 * const serve = (flows: WorkerOptions['flows']) => startBullWorker({ flows, connection: 'redis://localhost:6379' })
 */
export function startBullWorker(options: BullWorkerOptions): Worker {
  const scheduler = new Scheduler(
    'startBullWorker()',
    { ...options, connection: options?.connection ?? null } as WorkerOptions,
    OPTIONS,
  )
  const { slots, served } = scheduler
  // The queue goes in order, so what one flow has in it is what the others may have to wait for.
  const depth = slots.size * (served.size > 1 ? 2 : 20)
  let doneSinceRelay = 0
  let stopping: Promise<void> | undefined
  const settings: LinkSettings = {
    name: options.queue ?? idOf([...served.keys()].sort()),
    connection: options.connection,
    concurrency: slots.size,
    patience: Math.min(Math.max(scheduler.lease, 1000), 60_000),
    report: (error) => scheduler.report(error),
    async work(task) {
      // What is left undone here is still due in the store, and is relayed again.
      const isWell = served.has(task.flow) && (await scheduler.start(task))
      if (isWell && (++doneSinceRelay >= depth / 2 || slots.held.size === 0)) poller.nudge()
    },
  }
  let onDrained = (): void => {}
  let link = new Link(settings)
  let isOpen = false
  const relayed = new Map<string, number>()

  async function relay(): Promise<void> {
    scheduler.watchSlots()
    doneSinceRelay = 0
    if (!isOpen) await link.open()
    isOpen = true
    const now = performance.now()
    for (const [id, time] of relayed) if (now - time >= RELAY_AGAIN) relayed.delete(id)
    // The revision is part of the id, so a run that is due again is a new job, and the same task is never two.
    const due = (await scheduler.due(depth)).map((task): [string, Task] => [
      idOf([task.flow, task.uid, task.revision]),
      task,
    ])
    const fresh = new Map(due.filter(([id]) => !relayed.has(id)))
    if (fresh.size > 0 && !stopping) await link.add(fresh)
    for (const id of fresh.keys()) relayed.set(id, now)
  }

  const poller = new Poller(
    () =>
      relay().catch(async (error) => {
        if (stopping) return
        scheduler.report(error)
        if (isOpen) return
        const failed = link
        link = new Link(settings)
        await failed.close()
      }),
    scheduler.pollInterval,
  )

  return {
    async stop(options?: unknown) {
      const drained = scheduler.stop(options)
      if (!slots.stopping) return drained
      // A poll that waits for a Redis that is down is not waited for. Closing the link ends it.
      void poller.stop()
      // A later call with a shorter timeout ends the earlier one's wait too.
      stopping ??= link.close(
        new Promise<void>((resolve) => {
          onDrained = resolve
        }),
      )
      await drained
      onDrained()
      return stopping
    },
  }
}
