import pg from 'pg'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { organize } from '../support/helpers.js'
import { newDatabase } from '../support/postgres.js'

const database = await newDatabase()
// The store shares the one connection, so a save inside a transaction would wait for ever.
const pool = new pg.Pool({ connectionString: database, max: 1 })
const rival = new pg.Pool({ connectionString: database })
const store = postgresStore(pool)
afterAll(() => Promise.all([pool.end(), rival.end()]))

beforeEach(() =>
  pool.query(`
    drop table if exists stock, orders, coupons, shifts;
    create table stock as select 10 as count;
    create table orders (id int unique deferrable initially deferred);
    create table coupons (id int unique);
    create table shifts (id int);
    insert into orders values (1);
    insert into coupons values (1)`),
)

async function transaction(run) {
  const client = await pool.connect()
  try {
    await client.query('begin isolation level serializable')
    await run({ env: { db: client } })
    await client.query('commit')
  } catch (error) {
    await client.query('rollback')
    throw error
  } finally {
    client.release()
  }
}

const query =
  (text) =>
  (_, { env }) =>
    env.db.query(text).then(() => {})

/** Two transactions that each write what the other has read. The rival commits first. */
async function meetRival(_, { env }) {
  const other = await rival.connect()
  await other.query('begin isolation level serializable; select * from stock')
  await env.db.query('select * from shifts')
  await other.query('insert into shifts values (1); commit')
  other.release()
}

const FAILED_COMMITS = [
  ['a serialization failure', meetRival, '40001'],
  ['a deferred key', query('insert into orders values (1)'), '23505'],
]

describe.each([
  ['that is not stored', {}],
  ['that is stored', { store, save: 'steps' }],
])('in a run %s', (_, settings) => {
  /** Takes one from the stock, and then does `trouble` in the first attempt. */
  async function order(trouble, options) {
    const keys = []
    let attempts = 0
    function putBack(context, flow) {
      keys.push(flow.idempotencyKey)
      return query('update stock set count = count + 1')(context, flow)
    }
    const block = (chain) =>
      chain
        .then(query('update stock set count = count - 1'), { rollback: putBack })
        .branch(trouble, { when: () => ++attempts === 1 })
    const App = Interactor.configure({ env: { db: pool }, ...settings })
    const Order = organize((chain) => chain.around(transaction, block, options).rescueFrom(() => {}), App)
    const { status, error, rollbackErrors, inDoubt } = await Order.perform()
    const { count: stock } = (await pool.query('select count from stock')).rows[0]
    const listed = settings.store ? (await Order.listRuns({ attention: true })).runs : []
    return { status, code: error?.code, stock, problems: [...rollbackErrors, ...inDoubt, ...listed], keys }
  }
  const key = expect.any(String)

  test.each(FAILED_COMMITS)('stock is not put back when the commit meets %s', async (_, trouble, code) => {
    expect(await order(trouble)).toEqual({ status: 'failure', code, stock: 10, problems: [], keys: [key] })
  })

  test.each(FAILED_COMMITS)('stock is taken once when a retry follows %s', async (_, trouble) => {
    expect(await order(trouble, { retry: 2 })).toEqual({ status: 'success', stock: 9, problems: [], keys: [key] })
  })

  test('a rollback that meets an aborted transaction gives no error, and keeps its key', async () => {
    const { keys, ...ending } = await order(query('insert into coupons values (1)'))
    expect(ending).toEqual({ status: 'failure', code: '23505', stock: 10, problems: [] })
    expect(keys).toEqual([keys[0], keys[0]])
  })
})
