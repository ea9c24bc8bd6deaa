import { createPostgresBackend, Queue, runMigrations, Worker } from 'bullmq'
import type { Task } from '../durable/worker/scheduler.js'
import { isPool, isPostgresUrl, openPool, type Pool, withClient } from '../stores/postgres/pool.js'

export interface LinkSettings {
  readonly name: string
  readonly connection: string | object
  readonly concurrency: number
  /** Milliseconds after which a silent worker's job counts as stalled. */
  readonly patience: number
  work(task: Task): Promise<unknown>
  report(error: unknown): void
}

/** BullMQ's own default. It takes no other on a pool that it did not make. */
const SCHEMA = 'bullmq'

/** One try at a queue and its worker. BullMQ never retries a Postgres start that failed, so that takes a new link. */
export class Link {
  private readonly settings: LinkSettings
  /** Ours rather than BullMQ's, so that every connection has an `error` listener. */
  private readonly pool: Pool | undefined
  private queue: Queue | undefined
  private worker: Worker | undefined
  private isClosed = false

  constructor(settings: LinkSettings) {
    const { connection, concurrency } = settings
    this.settings = settings
    // The password of a pool is not enumerable.
    const config = isPool(connection)
      ? { ...connection.options, password: connection.options.password }
      : isPostgresUrl(connection) && { connectionString: connection, options: '' }
    if (!config) return
    const options = `${config.options ?? ''} -c search_path=${SCHEMA}`.trim()
    this.pool = openPool({ ...config, options, max: Math.min(concurrency, 8) + 2, allowExitOnIdle: false })
  }

  async open(): Promise<void> {
    const { pool } = this
    const { name, connection: given, concurrency, patience, work, report } = this.settings
    if (pool) await withClient(pool, (client) => runMigrations(client as never, SCHEMA))
    if (this.isClosed) return
    // The casts stand for a choice between two backends, which BullMQ's types make when they are compiled.
    const connection = (pool ?? (typeof given === 'string' ? { url: given } : given)) as never
    const backend = (pool && createPostgresBackend) as undefined
    const timing = { lockDuration: patience, stalledInterval: patience, runRetryDelay: Math.min(patience, 5000) }
    this.queue = new Queue(name, { connection }, backend).on('error', report)
    this.worker = new Worker(
      name,
      async (job) => void (await work(job.data)),
      { connection, concurrency, ...timing },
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
    await this.queue?.addBulk(
      [...tasks].map(([jobId, data]) => ({ name: data.flow, data, opts: { jobId, ...retention } })),
    )
  }

  /** `drained` resolves when the work in hand is done. After that a server that is down gets a few seconds. */
  async close(drained?: Promise<unknown>): Promise<void> {
    this.isClosed = true
    const { worker, queue, pool, settings } = this
    const closing = Promise.all([worker?.close(), queue?.close()]).catch(settings.report)
    await drained
    let timer: ReturnType<typeof setTimeout> | undefined
    const isLate = new Promise((resolve) => {
      timer = setTimeout(resolve, 3000, true)
    })
    if ((await Promise.race([closing, isLate])) === true)
      for (const one of [worker, queue]) one?.disconnect().catch(settings.report)
    await Promise.race([pool?.end(), isLate])
    clearTimeout(timer)
  }
}
