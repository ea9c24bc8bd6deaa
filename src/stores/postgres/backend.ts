import type pg from 'pg'
import { type Backend, type Change, NEVER, PAGE_PREFIX, type Row, type StoredRow } from '../../durable/store/backend.js'
import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import { toStoredRow, toTask } from '../rows.js'
import { batched } from './batch.js'
import { migrate, quote } from './migrations.js'
import { ignoreDrop, type Pool, withClient } from './pool.js'

/** The database's clock, in milliseconds. */
const NOW = '(extract(epoch from now()) * 1000)::bigint'
const FILTER = '($1::text is null or flow = $1) and ($2::text is null or status = $2)'
const IS_PAGE = `(parent is not null and uid like '${PAGE_PREFIX}%')`
const FIELDS = 'uid text, flow text, parent text, status text, "wakeAt" bigint, mailbox text, state text, lease bigint'
const COLUMNS = 'uid, flow, parent, status, wake_at, mailbox, state, updated_at'
const VALUES = `uid, flow, parent, status, "wakeAt", mailbox, state, ${NOW}`
const SERIALIZATION_FAILURE = '40001'

/** Every statement is unnamed and stands alone, with no session state, so all of it works behind a transaction-mode pooler. */
export class PostgresBackend implements Backend {
  private readonly pool: Pool
  private readonly table: string
  private migrating: Promise<void> | undefined

  private readonly reads = batched((uids: string[]) =>
    this.byUid(`select *, leased_until > ${NOW} as leased from ${this.table} where uid = any($1)`, [uids]),
  )

  // Inserts and updates take their rows in the order of their uids, so that two batches cannot deadlock.

  private readonly inserts = batched((rows: object[]) =>
    this.byUid(
      `insert into ${this.table} (${COLUMNS}, leased_until)
       select ${VALUES}, ${NOW} + nullif(lease, 0) from json_to_recordset($1) as given (${FIELDS}) order by uid
       on conflict (uid) do nothing returning uid`,
      [JSON.stringify(rows)],
    ),
  )

  private readonly updates = batched((changes: (Change & { uid: string; revision: number })[]) => {
    const swap = `
      update ${this.table} as run set status = given.status, mailbox = given.mailbox, wake_at = "wakeAt",
        state = coalesce(given.state, run.state), revision = run.revision + 1, updated_at = ${NOW},
        leased_until = case when lease is null then leased_until else ${NOW} + nullif(lease, 0) end
      from json_to_recordset($1) as given (${FIELDS}, revision bigint, jobs json)
      where run.uid = any(array(select uid from ${this.table} where uid = any($2) order by uid for update))
        and run.uid = given.uid and run.revision = given.revision
      returning run.uid`
    const withJobs = `
      with swapped as (${swap} as saved, jobs), added as (
        insert into ${this.table} (${COLUMNS})
        select ${VALUES} from swapped, json_to_recordset(jobs) as job (${FIELDS}) on conflict (uid) do nothing
      ) select saved as uid from swapped`
    const hasJobs = changes.some(({ jobs }) => jobs?.length)
    return this.byUid(hasJobs ? withJobs : swap, [JSON.stringify(changes), changes.map(({ uid }) => uid)])
  })

  constructor(
    pool: Pool,
    private readonly schema: string,
    readonly close: () => Promise<void>,
  ) {
    this.pool = outsideTransactions(pool)
    this.table = `${quote(schema)}.ni_flow_runs`
  }

  async insert(row: Row, lease: number): Promise<boolean> {
    return (await this.inserts(row.uid, extended(row, { lease }), row.state.length)) !== undefined
  }

  async read(uid: string): Promise<StoredRow | undefined> {
    const record = await this.reads(uid, uid)
    return record && toStoredRow(record)
  }

  async update(uid: string, revision: number, change: Change): Promise<boolean> {
    const characters = [change, ...(change.jobs ?? [])].reduce(
      (sum, { state = '', mailbox }) => sum + state.length + mailbox.length,
      0,
    )
    return (await this.updates(uid, extended(change, { uid, revision }), characters)) !== undefined
  }

  async due(flows: readonly string[], now: number, limit: number): ReturnType<Backend['due']> {
    // Flow by flow, so that each is a short scan of an index however long the backlog is.
    const oldest = (rank: number, column: string, condition: string): string => `
      (select uid, flow, revision, ${rank} as rank, ${column} as time from ${this.table}
       where flow = served.id collate "C" and ${condition} order by ${column} limit $3)`
    const { rows } = await this.query(
      `select task.* from unnest($1::text[]) as served (id), lateral (
         ${oldest(0, 'leased_until', `leased_until <= ${NOW}`)} union all
         ${oldest(1, 'wake_at', 'leased_until is null and wake_at <= $2')}
       ) as task order by rank, time limit $3`,
      [flows, now, limit],
    )
    return rows.map(toTask)
  }

  async list({ flow, status, limit }: Parameters<Backend['list']>[0]): Promise<StoredRow[]> {
    const sql = `select *, leased_until > ${NOW} as leased from ${this.table}
      where ${FILTER} and not ${IS_PAGE} order by updated_at desc, uid limit $3`
    return (await this.query(sql, [flow, status, limit])).rows.map(toStoredRow)
  }

  async prune({ flow, status, age, force }: Parameters<Backend['prune']>[0]): Promise<number> {
    const remove = (condition: string): string => `
      delete from ${this.table} as ended where ($1::text is null or flow = $1) and status not in ('waiting', 'running')
        and (wake_at is null ${force ? `or wake_at = ${NEVER}` : ''}) and ${condition} returning uid`
    const isOld = `updated_at <= ${NOW} - $3`
    const isJob = `parent is not null and not ${IS_PAGE}`
    // Each part sees the table as it was before the statement, so no row is in two of them.
    const sql = `with
      runs as (${remove(`parent is null and ${FILTER} and ${isOld}`)}),
      jobs as (${remove(`${isJob} and parent in (select uid from runs)`)}),
      leftovers as (${remove(`${isJob} and ${isOld} and not exists (select from ${this.table} where uid = ended.parent)`)}),
      pages as (${remove(IS_PAGE)})
      select count(*) from (table runs union all table jobs union all table leftovers) as deleted`
    const { rows } = await this.query(sql, [flow, status, Math.ceil(age)])
    return Number((rows[0] as { count: string }).count)
  }

  private async byUid(sql: string, values: unknown[]): Promise<Map<string, object>> {
    const { rows } = await this.query(sql, values)
    return new Map((rows as { uid: string }[]).map((row) => [row.uid, row]))
  }

  private async query(sql: string, values: unknown[]): Promise<{ rows: unknown[] }> {
    this.migrating ??= migrate(this.pool, this.schema).catch((error) => {
      this.migrating = undefined
      throw error
    })
    await this.migrating
    for (;;) {
      try {
        return await this.pool.query(sql, values)
      } catch (error) {
        // Where the default isolation is stricter than read committed, the loser of a race is told to try again.
        if (Object(error).code !== SERIALIZATION_FAILURE) throw error
      }
    }
  }
}

/**
 * The pool, refusing any connection that the application gave back in the middle of a transaction. A write there would
 * be acknowledged and not committed.
 */
function outsideTransactions(pool: Pool): Pool {
  async function connect(): Promise<pg.PoolClient> {
    const client = (await pool.connect()).on('error', ignoreDrop)
    const isIdle = await isOutsideTransaction(client).catch((error) => {
      client.release(true)
      throw error
    })
    client.off('error', ignoreDrop)
    if (isIdle) return client
    client.release()
    const problem = 'The pool given to postgresStore() has a connection that was released with a transaction open.'
    throw new RunError('store_failed', `${problem} Commit or roll back before release(), or give the store a URL.`)
  }
  const query = (sql: string, values?: unknown[]) => withClient(checked, (client) => client.query(sql, values))
  const checked = { connect, query } as Pool
  return checked
}

/** Whether each connection was outside a transaction at its last answer. Only recent versions of pg keep this. */
const idle = new WeakMap<pg.PoolClient, boolean>()

async function isOutsideTransaction(client: pg.PoolClient): Promise<boolean> {
  if (!idle.has(client)) {
    // pg-native has no `connection` to listen to, and is trusted.
    idle.set(client, !client.connection)
    client.connection?.on('readyForQuery', ({ status }) => idle.set(client, status === 'I'))
  }
  // An empty query gets a fresh answer, after any `commit` that is still on its way.
  if (!idle.get(client)) await client.query('')
  return idle.get(client) === true
}
