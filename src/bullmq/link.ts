import { createPostgresBackend, Queue, Worker } from 'bullmq'
import type { Task } from '../durable/worker/slots.js'
import { UsageError } from '../shared/errors.js'
import { isPool, isPostgresUrl } from '../stores/postgres/pool.js'
import { explained, QueuePool } from './postgres.js'
import { type RedisAccess, redisAccess } from './redis.js'

export interface LinkSettings {
  readonly name: string
  readonly connection: string | object
  readonly concurrency: number
  /** Milliseconds after which a silent worker's job counts as stalled. */
  readonly patience: number
  work(task: Task): Promise<unknown>
  report(error: unknown): void
}

/** One try at a queue and its worker. BullMQ never retries a Postgres start that failed, so that takes a new link. */
export class Link {
  private readonly settings: LinkSettings
  private readonly postgres: QueuePool | undefined
  private redis: RedisAccess | undefined
  private queue: Queue | undefined
  private worker: Worker | undefined
  private isClosed = false

  constructor(settings: LinkSettings) {
    const { connection, concurrency, patience } = settings
    this.settings = settings
    if (isPool(connection) || isPostgresUrl(connection)) {
      const timeout = Math.min(Math.max(patience, 5000), 10_000)
      this.postgres = new QueuePool(connection, Math.min(concurrency, 8) + 2, timeout)
    } else if (typeof Object(connection).query === 'function') {
      // BullMQ would take its host and port for those of a Redis.
      const problem = 'startBullWorker(): `connection` is a SQL client, and a queue needs several connections.'
      throw new UsageError('bad_option', `${problem} Give a pg.Pool or a postgres:// URL.`)
    }
  }

  async open(): Promise<void> {
    const { postgres } = this
    const { name, connection: given, concurrency, patience, work } = this.settings
    await postgres?.migrate().catch(rethrow)
    if (this.isClosed) return
    const report = (error: unknown): void => this.settings.report(explained(error))
    this.redis = postgres ? undefined : redisAccess(given, name)
    // The casts stand for a choice between two backends, which BullMQ's types make when they are compiled.
    const connection = (postgres?.pool ?? this.redis?.connection) as never
    const place = { connection, ...(this.redis && { prefix: this.redis.prefix }) }
    const backend = (postgres && createPostgresBackend) as undefined
    const timing = { lockDuration: patience, stalledInterval: patience, runRetryDelay: Math.min(patience, 5000) }
    this.queue = new Queue(name, place, backend).on('error', report)
    this.worker = new Worker(
      name,
      async (job) => void (await work(job.data)),
      { ...place, concurrency, ...timing },
      backend,
    ).on('error', report)
    await Promise.all([this.queue.waitUntilReady(), this.worker.waitUntilReady()])
  }

  /**
   * BullMQ ignores an id that it has, finished jobs included. So each job is removed as it ends, and a task that is
   * still due can be added again. Retries are the store's business, and a job has one attempt.
   */
  async add(tasks: ReadonlyMap<string, Task>): Promise<void> {
    const retention = { removeOnComplete: true, removeOnFail: true }
    await this.queue
      ?.addBulk([...tasks].map(([jobId, data]) => ({ name: data.flow, data, opts: { jobId, ...retention } })))
      .catch(rethrow)
  }

  /** `drained` resolves when the work in hand is done. After that a server that is down gets a few seconds. */
  async close(drained?: Promise<unknown>): Promise<void> {
    this.isClosed = true
    const { worker, queue, postgres, redis, settings } = this
    const closing = Promise.all([worker?.close(), queue?.close()]).catch(settings.report)
    await drained
    let timer: ReturnType<typeof setTimeout> | undefined
    const isLate = new Promise((resolve) => {
      timer = setTimeout(resolve, 3000, true)
    })
    // On Postgres a query after `disconnect()` never settles, and the worker's timers would wait for it.
    if ((await Promise.race([closing, isLate])) === true && !postgres)
      for (const one of [worker, queue]) one?.disconnect().catch(settings.report)
    await Promise.race([postgres?.end(), isLate])
    clearTimeout(timer)
    postgres?.dropConnections()
    redis?.close?.()
  }
}

function rethrow(error: unknown): never {
  throw explained(error)
}
