import {
  type Backend,
  type Change,
  NEVER,
  PAGE_PREFIX,
  type Row,
  type RunFilter,
  type StoredRow,
} from '../../durable/store/backend.js'
import { RunError } from '../../shared/errors.js'
import { indexFor } from '../listing.js'
import { toStoredRow, toTask } from '../rows.js'
import { Connection, type Prepare } from './connection.js'
import type { Database } from './drivers.js'
import { ensureIndex, listingSql, NEEDS_ATTENTION } from './listing.js'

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
const IS_PAGE = '(parent is not null and instr(uid, ?) = 1)'

export class SqliteBackend implements Backend {
  private readonly open: () => Database
  /** Set if the store opens the database itself, and so closes it. */
  private readonly path: string | undefined
  private opening: Promise<Connection> | undefined

  constructor(open: () => Database, path?: string) {
    this.open = open
    this.path = path
  }

  async insert(row: Row, lease: number): Promise<boolean> {
    return (await this.connection()).write((prepare) => add(prepare, row, lease))
  }

  async read(uid: string): Promise<StoredRow | undefined> {
    const sql = `${SELECT} where uid = ?`
    return (await this.connection()).read((prepare) => prepare(sql).all(Date.now(), uid)).map(toStoredRow)[0]
  }

  async update(uid: string, revision: number, change: Change): Promise<boolean> {
    const { status, mailbox, wakeAt, state, lease, jobs = [] } = change
    const sql = `update ni_flow_runs set status = ?, mailbox = ?, wake_at = ?, state = coalesce(?, state), updated_at = ?,
        leased_until = case when ? then ? else leased_until end, revision = revision + 1
      where uid = ? and revision = ?`
    return (await this.connection()).write((prepare) => {
      const now = Date.now()
      const leasing = [Number(lease !== undefined), lease ? now + lease : null]
      const swapped =
        prepare(sql).run(status, mailbox, wakeAt, state ?? null, now, ...leasing, uid, revision).changes > 0
      if (swapped) for (const job of jobs) add(prepare, job, 0)
      return swapped
    })
  }

  async due(flows: readonly string[], now: number, limit: number): ReturnType<Backend['due']> {
    return (await this.connection()).read((prepare) => {
      const oldest = (column: string, condition: string, time: number): unknown[] => {
        const sql = `select uid, flow, revision, ${column} as time from ni_flow_runs
          where flow = ? and ${column} <= ? ${condition} order by ${column} limit ?`
        const found = flows.flatMap((flow) => prepare(sql).all(flow, time, limit) as { time: number }[])
        return found.sort((a, b) => Number(a.time) - Number(b.time))
      }
      return [...oldest('leased_until', '', Date.now()), ...oldest('wake_at', 'and leased_until is null', now)]
        .slice(0, limit)
        .map(toTask)
    })
  }

  async list({ flow, status, limit }: Parameters<Backend['list']>[0]): Promise<StoredRow[]> {
    const sql = `${SELECT} where ${FILTER} and not ${IS_PAGE} order by updated_at desc, uid limit ?`
    return (await this.connection())
      .read((prepare) => prepare(sql).all(Date.now(), flow ?? null, status ?? null, PAGE_PREFIX, limit))
      .map(toStoredRow)
  }

  async listRuns(filter: RunFilter): Promise<StoredRow[]> {
    const connection = await this.connection()
    const index = indexFor(filter)
    const [sql, values] = listingSql(filter, index && ensureIndex(connection, index) ? index : undefined)
    return connection.read((prepare) => prepare(sql).all(...values)).map(toStoredRow)
  }

  async prune({ flow, status, age, force }: Parameters<Backend['prune']>[0]): Promise<number> {
    const ended = `flow = coalesce(?, flow) and status not in ('waiting', 'running')
      and (wake_at is null ${force ? `or wake_at >= ${NEVER}` : ''})`
    const runs = `${ended} and parent is null and status = coalesce(?, status) and updated_at <= ?
      ${force ? '' : `and not ${NEEDS_ATTENTION}`}`
    const jobs = `${ended} and parent is not null and (
      parent in (select uid from ni_flow_runs where ${runs})
      or updated_at <= ? and not exists (select 1 from ni_flow_runs as run where run.uid = ni_flow_runs.parent))`
    return (await this.connection()).write((prepare) => {
      const remove = (condition: string, ...values: unknown[]): number =>
        Number(prepare(`delete from ni_flow_runs where ${condition}`).run(...values).changes)
      const before = Date.now() - age
      const filter = [flow ?? null, status ?? null, before]
      // The prefix is bound, since libsql takes a lone null for an object of named values.
      remove(`${ended} and ${IS_PAGE}`, flow ?? null, PAGE_PREFIX)
      return remove(jobs, flow ?? null, ...filter, before) + remove(runs, ...filter)
    })
  }

  async close(): Promise<void> {
    const connection = await this.opening?.catch(() => undefined)
    this.opening = undefined
    if (this.path) connection?.database.close()
  }

  private connection(): Promise<Connection> {
    this.opening ??= this.setUp().catch((cause) => {
      this.opening = undefined
      if (cause instanceof RunError) throw cause
      const advice = 'Check that its folder exists and is writable, and that the file is a SQLite database.'
      throw new RunError('store_failed', `Cannot open ${this.path ?? 'the database'}: ${cause.message}. ${advice}`, {
        cause,
      })
    })
    return this.opening
  }

  private async setUp(): Promise<Connection> {
    const database = this.open()
    const connection = new Connection(database, !this.path)
    for (const giveUp = Date.now() + BUSY_TIMEOUT; ; ) {
      connection.checkIdle()
      try {
        database.exec(SETUP)
        return connection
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

function add(prepare: Prepare, { uid, flow, parent, status, wakeAt, mailbox, state }: Row, lease: number): boolean {
  const sql = `insert into ni_flow_runs (uid, flow, parent, status, wake_at, leased_until, updated_at, mailbox, state)
    values (?, ?, ?, ?, ?, ?, ?, ?, ?) on conflict (uid) do nothing`
  const now = Date.now()
  return (
    prepare(sql).run(uid, flow, parent, status, wakeAt, lease ? now + lease : null, now, mailbox, state).changes > 0
  )
}
