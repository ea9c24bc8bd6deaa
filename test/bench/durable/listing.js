// How long a page of runs takes among 1,000 and among 100,000. The runs that a filter wants have the last uids, as new runs do.
import assert from 'node:assert/strict'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Database from 'libsql'
import pg from 'pg'
import { Interactor } from '../../../dist/index.js'
import { postgresStore } from '../../../dist/stores/postgres/index.js'
import { sqliteStore } from '../../../dist/stores/sqlite/index.js'
import { startPostgres } from '../../support/servers.js'
import { median } from '../turns.js'

const SIZES = [1000, 100_000]
const QUERIES = { 'any run': { limit: 50 }, waiting: { status: 'waiting' }, attention: { attention: true } }
const [WARM_UP_ROUNDS, ROUNDS] = [20, 101]

function flowOn(store) {
  const refund = async () => {
    throw new Error('The bank is closed')
  }
  return class Order extends Interactor.configure({ store, onError: () => {} }) {
    static perform = this.action()
      .then(async () => {}, { name: 'charge', rollback: refund })
      .waitFor('go')
      .then(async (c) => assert.ok(c.isGood))
  }
}

/** Three real runs, copied by SQL: 80% have succeeded, 10% wait, and 10% have a failed rollback. */
async function fill(store, execute, size) {
  const Order = flowOn(store)
  for (const uid of ['done', 'waiting', 'troubled']) await Order.perform({ isGood: uid === 'done' }, { uid })
  await Order.resume('done', 'go')
  await Order.resume('troubled', 'go').catch(() => {})
  const columns = 'flow, parent, status, revision, wake_at, leased_until, updated_at, mailbox, state'
  await execute(`
    with recursive numbers (n) as (select 0 union all select n + 1 from numbers where n + 1 < ${size})
    insert into ni_flow_runs (uid, ${columns}) select 'run-' || (1000000 + n), ${columns} from numbers, ni_flow_runs
      where uid = case when n < ${size * 0.8} then 'done' when n < ${size * 0.9} then 'waiting' else 'troubled' end;
    delete from ni_flow_runs where uid not like 'run-%'`)
  return Order
}

/** The sizes take turns, so that a busy moment slows both. The first rounds make the indexes. */
async function timesOf(flows, query) {
  const times = flows.map(() => [])
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const [index, Order] of flows.entries()) {
      const start = performance.now()
      const { runs } = await Order.listRuns(query)
      if (round >= 0) times[index].push(performance.now() - start)
      assert.equal(runs.length, 50)
    }
  }
  return times.map(median)
}

export async function listingTable() {
  const postgres = await startPostgres()
  const folder = mkdtempSync(join(tmpdir(), 'ni-flow-'))
  const closers = []
  const openers = {
    async Postgres() {
      const pool = new pg.Pool({ connectionString: await postgres.database() })
      closers.push(() => pool.end())
      return [postgresStore(pool), (sql) => pool.query(sql)]
    },
    SQLite(size) {
      const database = new Database(join(folder, `${size}.db`))
      closers.push(() => database.close())
      return [sqliteStore(database), (sql) => database.exec(sql)]
    },
  }
  try {
    const table = {}
    for (const [database, open] of Object.entries(openers)) {
      const flows = []
      for (const size of SIZES) flows.push(await fill(...(await open(size)), size))
      for (const [name, query] of Object.entries(QUERIES)) {
        const [small, large] = await timesOf(flows, query)
        const [few, many, ratio] = [small, large, large / small].map((value) => Number(value.toFixed(2)))
        table[`${database}, ${name}`] = { 'ms among 1,000': few, 'ms among 100,000': many, '×': ratio }
      }
    }
    return table
  } finally {
    for (const close of closers) await close()
    await postgres.stop()
    rmSync(folder, { recursive: true, force: true })
  }
}
