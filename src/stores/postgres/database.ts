import { randomUUID } from 'node:crypto'
import type pg from 'pg'
import { formatDuration } from '../../shared/duration.js'
import { RunError } from '../../shared/errors.js'
import { LATE, within } from './deadline.js'
import { isLostRace, isRefusal } from './errors.js'
import { clientBeside, cut, ignoreDrop, type Pool } from './pool.js'
import { isKnownIdle } from './transactions.js'

/** Queries cast every column to text, so that neither the application's type parsers nor binary mode change a value. */
export type Rows = Record<string, string | null>[]
export type Query = (sql: string, values?: unknown[]) => Promise<Rows>

export const DEFAULT_TIMEOUT = 10_000

const AS_TEXT = { getTypeParser: () => String } as pg.CustomTypesConfig
const AT_WORK = `from pg_catalog.pg_stat_activity
  where starts_with(query, $1) and state = 'active' and wait_event_type is distinct from 'Client'`

interface Known {
  /** A comment before each statement, by which another connection finds it, also behind a pooler. */
  readonly tag: string
  /** How many silences there had been when the connection was first used. */
  readonly silences: number
}

/** A pool on which every call ends: it waits only so long for a connection, and for an answer. */
export class Database {
  private readonly known = new WeakMap<pg.PoolClient, Known>()
  private silences = 0

  constructor(
    readonly pool: Pool,
    readonly timeout = DEFAULT_TIMEOUT,
  ) {}

  /** One statement. One that `isLong` may go on for as long as Postgres says that it is at work on it. */
  async query(sql: string, values?: unknown[], isLong = false): Promise<Rows> {
    for (;;) {
      const client = await this.connect()
      try {
        const rows = await this.ask(client, sql, values, isLong)
        giveBack(client)
        return rows
      } catch (error) {
        if (isRefusal(error)) giveBack(client)
        else discard(client)
        if (!isLostRace(error)) throw error
      }
    }
  }

  /** Read committed, whatever the database's default. */
  async transaction(work: (query: Query) => Promise<void>): Promise<void> {
    const client = await this.connect()
    const query: Query = (sql, values) => this.ask(client, sql, values, true)
    try {
      await query('begin isolation level read committed')
      await work(query)
      await query('commit')
      giveBack(client)
    } catch (error) {
      discard(client)
      throw error
    }
  }

  private async connect(): Promise<pg.PoolClient> {
    const client = await this.borrow()
    if (!this.known.has(client)) this.known.set(client, { tag: `/* ${randomUUID()} */ `, silences: this.silences })
    if (!isKnownIdle(client)) await this.checkIdle(client)
    if (this.known.get(client)?.silences === this.silences) return client
    // Connections go silent together, and to find that out of each would take a timeout.
    discard(client)
    return this.connect()
  }

  private async borrow(): Promise<pg.PoolClient> {
    const connecting = this.pool.connect()
    const client = await within(connectTimeout(this.timeout), connecting)
    if (client !== LATE) return client.on('error', ignoreDrop)
    connecting.then((late) => late.release(), ignoreDrop)
    const problem = `The pool gave no connection to Postgres in ${formatDuration(connectTimeout(this.timeout))}.`
    throw new RunError(
      'store_failed',
      `${problem} Check that the server is in reach, and that the pool is not used up and has a connectionTimeoutMillis.`,
    )
  }

  /** A write in a transaction that the application left open would be acknowledged and not committed. */
  private async checkIdle(client: pg.PoolClient): Promise<void> {
    await this.ask(client, '').catch((error) => {
      discard(client)
      throw error
    })
    if (isKnownIdle(client)) return
    giveBack(client)
    const problem = 'The pool given to postgresStore() has a connection that was released with a transaction open.'
    throw new RunError('store_failed', `${problem} Commit or roll back before release(), or give the store a URL.`)
  }

  private async ask(client: pg.PoolClient, sql: string, values?: unknown[], isLong = false): Promise<Rows> {
    const { tag } = this.known.get(client) as Known
    const asking = client.query({ text: tag + sql, values, types: AS_TEXT })
    let answer = await within(this.timeout, asking)
    while (answer === LATE && isLong) {
      const isAtWork = await this.finds(`select ${AT_WORK}`, tag)
      answer = await within(isAtWork ? this.timeout : 0, asking)
      if (!isAtWork) break
    }
    if (answer !== LATE) return answer.rows
    this.silences++
    // Postgres does not notice that a client has gone while its statement waits for a lock, and such sessions would pile up.
    void this.finds(`select pg_catalog.pg_cancel_backend(pid) ${AT_WORK}`, tag)
    const problem = `Postgres gave no answer in ${formatDuration(this.timeout)}, so a save may or may not have been made.`
    const advice = "Try again. If the database is only slow, raise the store's `timeout`."
    throw new RunError('store_failed', `${problem} ${advice}`)
  }

  /** Asks on a new connection, since those of the pool may be silent or all in use. It never rejects. */
  private async finds(sql: string, tag: string): Promise<boolean> {
    let client: pg.Client | undefined
    try {
      const beside = clientBeside(this.pool)
      client = beside
      const asking = beside.connect().then(() => beside.query(sql, [tag]))
      const answer = await within(this.timeout, asking)
      return answer !== LATE && answer.rows.length > 0
    } catch {
      return false
    } finally {
      if (client) cut(client)
    }
  }
}

/** A busy pool has a line, which takes longer than one statement. */
export function connectTimeout(timeout: number): number {
  return Math.min(timeout * 3, 2 ** 31 - 1)
}

function giveBack(client: pg.PoolClient): void {
  client.off('error', ignoreDrop).release()
}

function discard(client: pg.PoolClient): void {
  client.release(true)
  cut(client)
}
