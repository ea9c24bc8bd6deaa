import type { Backend, Change, Row, StoredRow } from '../../durable/store/backend.js'
import { RunError } from '../../shared/errors.js'
import { toStoredRow, toTask } from '../rows.js'
import type { Database, Statement } from './drivers.js'

const BUSY_TIMEOUT = 10_000

// In WAL mode only `synchronous = full` puts each commit on the disk. `fullfsync` makes macOS mean it.
const SETUP = `
  pragma busy_timeout = ${BUSY_TIMEOUT};
  pragma journal_mode = wal;
  pragma synchronous = full;
  pragma fullfsync = on;
  create table if not exists ni_flow_runs (
    uid text primary key not null,
    flow text not null,
    parent text,
    status text not null,
    revision integer not null default 0,
    wake_at integer,
    leased_until integer,
    updated_at integer not null,
    mailbox text not null,
    state text not null
  );
  create index if not exists ni_flow_runs_wake on ni_flow_runs (flow, wake_at)
    where wake_at is not null and leased_until is null;
  create index if not exists ni_flow_runs_lease on ni_flow_runs (flow, leased_until) where leased_until is not null;`

const SELECT = 'select *, leased_until > ? as leased from ni_flow_runs'
const FILTER = 'flow = coalesce(?, flow) and status = coalesce(?, status)'

export class SqliteBackend implements Backend {
  private readonly open: () => Database
  /** Set if the store opens the database itself, and so closes it. */
  private readonly path: string | undefined
  private opening: Promise<Database> | undefined
  private readonly statements = new Map<string, Statement>()

  constructor(open: () => Database, path?: string) {
    this.open = open
    this.path = path
  }

  async insert(row: Row, lease: number): Promise<boolean> {
    return this.add(await this.database(), row, lease)
  }

  async read(uid: string): Promise<StoredRow | undefined> {
    return this.prepare(await this.database(), `${SELECT} where uid = ?`)
      .all(Date.now(), uid)
      .map(toStoredRow)[0]
  }

  async update(
    uid: string,
    revision: number,
    { status, mailbox, wakeAt, state, lease, jobs = [] }: Change,
  ): Promise<boolean> {
    const database = await this.database()
    const statement = this.prepare(
      database,
      `update ni_flow_runs set status = ?, mailbox = ?, wake_at = ?, state = coalesce(?, state), updated_at = ?,
         leased_until = case when ? then ? else leased_until end, revision = revision + 1
       where uid = ? and revision = ?`,
    )
    const now = Date.now()
    const leasing = [Number(lease !== undefined), lease ? now + lease : null]
    const swap = (): boolean =>
      statement.run(status, mailbox, wakeAt, state ?? null, now, ...leasing, uid, revision).changes > 0
    if (jobs.length === 0) return swap()
    database.exec('begin immediate')
    try {
      const swapped = swap()
      if (swapped) for (const job of jobs) this.add(database, job, 0)
      database.exec('commit')
      return swapped
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back already.
      try {
        database.exec('rollback')
      } catch {}
      throw error
    }
  }

  async due(flows: readonly string[], now: number, limit: number): ReturnType<Backend['due']> {
    const database = await this.database()
    const oldest = (column: string, condition: string, time: number): unknown[] => {
      const sql = `select uid, flow, revision, ${column} as time from ni_flow_runs
        where flow = ? and ${column} <= ? ${condition} order by ${column} limit ?`
      const found = flows.flatMap((flow) => this.prepare(database, sql).all(flow, time, limit) as { time: number }[])
      return found.sort((a, b) => Number(a.time) - Number(b.time))
    }
    return [...oldest('leased_until', '', Date.now()), ...oldest('wake_at', 'and leased_until is null', now)]
      .slice(0, limit)
      .map(toTask)
  }

  async list({ flow, status, limit }: Parameters<Backend['list']>[0]): Promise<StoredRow[]> {
    const statement = this.prepare(
      await this.database(),
      `${SELECT} where ${FILTER} order by updated_at desc, uid limit ?`,
    )
    return statement.all(Date.now(), flow ?? null, status ?? null, limit).map(toStoredRow)
  }

  async prune({ flow, status, age }: Parameters<Backend['prune']>[0]): Promise<number> {
    const sql = `delete from ni_flow_runs where ${FILTER} and status not in ('waiting', 'running') and updated_at <= ?`
    return Number(this.prepare(await this.database(), sql).run(flow ?? null, status ?? null, Date.now() - age).changes)
  }

  async close(): Promise<void> {
    const database = await this.opening?.catch(() => undefined)
    this.opening = undefined
    this.statements.clear()
    if (this.path) database?.close()
  }

  private add(database: Database, { uid, flow, parent, status, wakeAt, mailbox, state }: Row, lease: number): boolean {
    const sql = `insert into ni_flow_runs (uid, flow, parent, status, wake_at, leased_until, updated_at, mailbox, state)
      values (?, ?, ?, ?, ?, ?, ?, ?, ?) on conflict (uid) do nothing`
    const now = Date.now()
    return (
      this.prepare(database, sql).run(
        uid,
        flow,
        parent,
        status,
        wakeAt,
        lease ? now + lease : null,
        now,
        mailbox,
        state,
      ).changes > 0
    )
  }

  private prepare(database: Database, sql: string): Statement {
    const statement = this.statements.get(sql) ?? database.prepare(sql)
    this.statements.set(sql, statement)
    return statement
  }

  private database(): Promise<Database> {
    this.opening ??= this.setUp().catch((cause) => {
      this.opening = undefined
      const advice = 'Check that its folder exists and is writable, and that the file is a SQLite database.'
      throw new RunError('store_failed', `Cannot open ${this.path ?? 'the database'}: ${cause.message}. ${advice}`, {
        cause,
      })
    })
    return this.opening
  }

  private async setUp(): Promise<Database> {
    const database = this.open()
    for (const giveUp = Date.now() + BUSY_TIMEOUT; ; ) {
      try {
        database.exec(SETUP)
        return database
      } catch (error) {
        // The switch to WAL does not use the busy timeout, so processes that start together meet here.
        if (!/locked|busy/i.test((error as Error).message) || Date.now() > giveUp) {
          if (this.path) database.close()
          throw error
        }
        await new Promise((resolve) => setTimeout(resolve, 5 + Math.random() * 20))
      }
    }
  }
}
