import {
  type Backend,
  type Change,
  NEVER,
  PAGE_PREFIX,
  type Row,
  type RunFilter,
  type StoredRow,
} from '../../durable/store/backend.js'
import { formatDuration } from '../../shared/duration.js'
import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import { indexFor } from '../listing.js'
import { toStoredRow, toTask } from '../rows.js'
import { batched } from './batch.js'
import type { Database, Rows } from './database.js'
import { isRowLocked } from './errors.js'
import { ListingIndexes } from './indexes.js'
import { listingSql, NEEDS_ATTENTION, NOW, ROW } from './listing.js'
import { migrate, quote } from './migrations.js'

const FILTER = '($1::text is null or flow = $1) and ($2::text is null or status = $2)'
const IS_PAGE = `(parent is not null and uid like '${PAGE_PREFIX}%')`
const FIELDS = 'uid text, flow text, parent text, status text, "wakeAt" bigint, mailbox text, state text, lease bigint'
const COLUMNS = 'uid, flow, parent, status, wake_at, mailbox, state, updated_at'
const VALUES = `uid, flow, parent, status, "wakeAt", mailbox, state, ${NOW}`
/** An insert cannot skip a row that another transaction is writing, so it gives up on it. The setting ends with the statement. */
const IMPATIENT = "set_config('lock_timeout', '50', true) is not null"

/** Every statement is unnamed and stands alone, with no session state, so all of it works behind a transaction-mode pooler. */
export class PostgresBackend implements Backend {
  private readonly indexes: ListingIndexes
  private readonly table: string
  private migrating: Promise<void> | undefined

  private readonly reads = batched((uids: string[]) =>
    this.byUid(`select ${ROW} from ${this.table} where uid = any($1)`, [uids]),
  )

  private readonly revisions = batched((uids: string[]) =>
    this.byUid(`select uid, revision::text from ${this.table} where uid = any($1)`, [uids]),
  )

  // No statement waits long for a row, since it would hold up the rest of its batch, and a connection.
  // Inserts take their rows in the order of their uids, so that two batches cannot deadlock.

  private readonly inserts = batched((rows: object[]) =>
    this.byUid(
      `insert into ${this.table} (${COLUMNS}, leased_until)
       select ${VALUES}, ${NOW} + nullif(lease, 0) from json_to_recordset($1) as given (${FIELDS})
       where ${IMPATIENT} order by uid on conflict (uid) do nothing returning uid`,
      [JSON.stringify(rows)],
    ),
  )

  private readonly updates = batched((changes: (Change & { uid: string; revision: number })[]) => {
    const swap = `
      update ${this.table} as run set status = given.status, mailbox = given.mailbox, wake_at = "wakeAt",
        state = coalesce(given.state, run.state), revision = run.revision + 1, updated_at = ${NOW},
        leased_until = case when lease is null then leased_until else ${NOW} + nullif(lease, 0) end
      from json_to_recordset($1) as given (${FIELDS}, revision bigint, jobs json)
      where run.uid = any(array(select uid from ${this.table} where uid = any($2) for no key update skip locked))
        and run.uid = given.uid and run.revision = given.revision
      returning run.uid`
    const withJobs = `
      with swapped as (${swap} as saved, jobs), added as (
        insert into ${this.table} (${COLUMNS})
        select ${VALUES} from swapped, json_to_recordset(jobs) as job (${FIELDS})
        where ${IMPATIENT} on conflict (uid) do nothing
      ) select saved as uid from swapped`
    const hasJobs = changes.some(({ jobs }) => jobs?.length)
    return this.byUid(hasJobs ? withJobs : swap, [JSON.stringify(changes), changes.map(({ uid }) => uid)])
  })

  constructor(
    private readonly database: Database,
    private readonly schema: string,
    private readonly release: () => Promise<void>,
  ) {
    this.indexes = new ListingIndexes(database, schema)
    this.table = `${quote(schema)}.ni_flow_runs`
  }

  insert(row: Row, lease: number): Promise<boolean> {
    const item = extended(row, { lease })
    return this.whenUnlocked(row.uid, async () => (await this.inserts(row.uid, item, row.state.length)) !== undefined)
  }

  async read(uid: string): Promise<StoredRow | undefined> {
    const record = await this.reads(uid, uid)
    return record && toStoredRow(record)
  }

  update(uid: string, revision: number, change: Change): Promise<boolean> {
    const characters = [change, ...(change.jobs ?? [])].reduce(
      (sum, { state = '', mailbox }) => sum + state.length + mailbox.length,
      0,
    )
    const item = extended(change, { uid, revision })
    return this.whenUnlocked(uid, async () => {
      if (await this.updates(uid, item, characters)) return true
      // A row that still has the revision was skipped for its lock.
      return Number((await this.revisions(uid, uid))?.revision) === revision ? undefined : false
    })
  }

  async due(flows: readonly string[], now: number, limit: number): ReturnType<Backend['due']> {
    // Flow by flow, so that each is a short scan of an index however long the backlog is.
    const oldest = (rank: number, column: string, condition: string): string => `
      (select uid, flow, revision, ${rank} as rank, ${column} as time from ${this.table}
       where flow = served.id collate "C" and ${condition} order by ${column} limit $3)`
    const rows = await this.query(
      `select uid, flow, revision::text from unnest($1::text[]) as served (id), lateral (
         ${oldest(0, 'leased_until', `leased_until <= ${NOW}`)} union all
         ${oldest(1, 'wake_at', 'leased_until is null and wake_at <= $2')}
       ) as task order by rank, time limit $3`,
      [flows, now, limit],
    )
    return rows.map(toTask)
  }

  async list({ flow, status, limit }: Parameters<Backend['list']>[0]): Promise<StoredRow[]> {
    const sql = `select ${ROW} from ${this.table} as run
      where ${FILTER} and not ${IS_PAGE} order by run.updated_at desc, uid limit $3`
    return (await this.query(sql, [flow, status, limit], true)).map(toStoredRow)
  }

  async listRuns(filter: RunFilter): Promise<StoredRow[]> {
    const { flow, status, after = '', limit } = filter
    await this.migrated()
    const index = indexFor(filter)
    const sql = listingSql(this.table, filter, index && (await this.indexes.ensure(index)) ? index : undefined)
    return (await this.query(sql, [flow, status, after, limit], true)).map(toStoredRow)
  }

  async prune({ flow, status, age, force }: Parameters<Backend['prune']>[0]): Promise<number> {
    const remove = (condition: string): string => `
      delete from ${this.table} as ended where ($1::text is null or flow = $1) and status not in ('waiting', 'running')
        and (wake_at is null ${force ? `or wake_at >= ${NEVER}` : ''}) and ${condition} returning uid`
    const isOld = `updated_at <= ${NOW} - $3`
    const isJob = `parent is not null and not ${IS_PAGE}`
    // Each part sees the table as it was before the statement, so no row is in two of them.
    const sql = `with
      runs as (${remove(`parent is null and ${FILTER} and ${isOld} ${force ? '' : `and not ${NEEDS_ATTENTION}`}`)}),
      jobs as (${remove(`${isJob} and parent in (select uid from runs)`)}),
      leftovers as (${remove(`${isJob} and ${isOld} and not exists (select from ${this.table} where uid = ended.parent)`)}),
      pages as (${remove(IS_PAGE)})
      select count(*)::text from (table runs union all table jobs union all table leftovers) as deleted`
    return Number((await this.query(sql, [flow, status, Math.ceil(age)], true))[0]?.count)
  }

  close(): Promise<void> {
    this.indexes.close()
    return this.release()
  }

  /** Repeats a write for as long as it is known not to have been made: it gives `undefined`, or gave up on a lock. */
  private async whenUnlocked(uid: string, write: () => Promise<boolean | undefined>): Promise<boolean> {
    const { timeout } = this.database
    let giveUp: number | undefined
    for (let pause = 1; ; pause = Math.min(pause * 2, 500)) {
      try {
        const isWritten = await write()
        if (isWritten !== undefined) return isWritten
      } catch (error) {
        if (!isRowLocked(error)) throw error
      }
      giveUp ??= performance.now() + timeout
      if (performance.now() > giveUp) break
      await new Promise((resolve) => setTimeout(resolve, pause))
    }
    const problem = `Another transaction has kept the row of ${uid} locked for ${formatDuration(timeout)}.`
    throw new RunError(
      'store_failed',
      `${problem} The run stays at its last save. End that transaction, and try again.`,
    )
  }

  private async byUid(sql: string, values: unknown[]): Promise<Map<string, Rows[number]>> {
    return new Map((await this.query(sql, values)).map((row) => [row.uid as string, row]))
  }

  private async query(sql: string, values: unknown[], isLong?: boolean): Promise<Rows> {
    await this.migrated()
    return this.database.query(sql, values, isLong)
  }

  private migrated(): Promise<void> {
    this.migrating ??= migrate(this.database, this.schema).catch((error) => {
      this.migrating = undefined
      throw error
    })
    return this.migrating
  }
}
