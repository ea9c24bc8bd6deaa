// `.transaction` on a real Postgres, through each library. Each has a pool of one connection, so a second transaction, or a
// statement outside the open one, would wait for ever.
import { drizzle } from 'drizzle-orm/node-postgres'
import knex from 'knex'
import { Kysely, PostgresDialect, sql } from 'kysely'
import pg from 'pg'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { postgresStore } from '../../../src/stores/postgres/index.js'
import { caught, gate, organize, reporting } from '../../support/helpers.js'
import { newDatabase } from '../../support/postgres.js'

const database = await newDatabase()
const pool = new pg.Pool({ connectionString: database, max: 1 })
const rival = new pg.Pool({ connectionString: database })
const knexDb = knex({ client: 'pg', connection: database, pool: { min: 0, max: 1 } })
afterAll(() => Promise.all([pool.end(), rival.end(), knexDb.destroy()]))

async function beginOnPool(db, work) {
  const client = await db.connect()
  try {
    await client.query('begin')
    await work(client)
    await client.query('commit')
  } catch (error) {
    await client.query('rollback')
    throw error
  } finally {
    client.release()
  }
}

const savepointBy = (send) => async (tx, work) => {
  await send(tx, 'savepoint part')
  await work(tx)
    .catch((error) => send(tx, 'rollback to part').then(() => Promise.reject(error)))
    .finally(() => send(tx, 'release part'))
}

const sendByPg = (db, text) => db.query(text)
const sendByKysely = (db, text) => sql.raw(text).execute(db)

const LIBRARIES = {
  pg: { db: pool, send: sendByPg, begin: beginOnPool, nest: savepointBy(sendByPg) },
  Drizzle: { db: drizzle(pool), send: (db, text) => db.execute(text) },
  Kysely: {
    db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
    send: sendByKysely,
    begin: (db, work) => db.transaction().execute(work),
    nest: savepointBy(sendByKysely),
  },
  Knex: { db: knexDb, send: (db, text) => db.raw(text) },
}

beforeEach(() =>
  rival.query(`
    drop table if exists stock, orders, coupons, shifts;
    create table stock as select 10 as count;
    create table orders (id int unique deferrable initially deferred);
    create table coupons (id int unique);
    create table shifts (id int);
    insert into orders values (1);
    insert into coupons values (1)`),
)

const stock = async () => (await rival.query('select count from stock')).rows[0].count
const codesOf = (error) => (error ? [error.code ?? [], codesOf(error.cause)].flat() : [])

function shop({ db, send, begin }, settings) {
  const { App, reported } = reporting({ env: { db }, ...settings })
  const query = (text) => async (_, flow) => void (await send(flow.env.db, text))
  const refunds = []
  async function putBack(context, flow) {
    await query('update stock set count = count + 1')(context, flow)
    refunds.push(flow.idempotencyKey)
  }
  const take = (chain) => chain.then(query('update stock set count = count - 1'), { rollback: putBack })
  const serializable = query('set transaction isolation level serializable')
  return {
    App,
    query,
    take,
    duplicate: query('insert into coupons values (1)'),
    /** Takes one from the stock, and goes on as `rest` says. */
    async order(rest, options) {
      const block = (chain) => rest(take(chain.then(serializable)))
      const Order = organize((chain) => chain.transaction('db', block, { begin, ...options }).rescueFrom(() => {}), App)
      const { status, error, rollbackErrors, inDoubt } = await Order.perform()
      expect([...rollbackErrors, ...inDoubt, ...reported]).toEqual([])
      return { status, codes: codesOf(error), stock: await stock(), refunds: refunds.length }
    },
  }
}

function once(step) {
  let count = 0
  return (chain) => chain.branch(step, { when: () => ++count === 1 })
}

describe.each(Object.entries(LIBRARIES))('with %s', (_, library) => {
  const { send, nest } = library

  /** Two transactions that each write what the other has read. The rival commits first. */
  async function meetRival(_, { env }) {
    const other = await rival.connect()
    await other.query('begin isolation level serializable; select * from stock')
    await send(env.db, 'select * from shifts')
    await other.query('insert into shifts values (1); commit')
    other.release()
  }
  const deferredKey = async (_, { env }) => void (await send(env.db, 'insert into orders values (1)'))
  const duplicate = async (_, { env }) => void (await send(env.db, 'insert into coupons values (1)'))
  const failed = (codes, refunds = 1) => ({ status: 'failure', codes, stock: 10, refunds })
  const taken = (count, refunds) => ({ status: 'success', codes: [], stock: 10 - count, refunds })

  describe.each([
    ['that is not stored', {}],
    ['that is stored through the same connection', { store: postgresStore(pool), save: 'steps' }],
  ])('in a run %s', (_, settings) => {
    describe.each([
      ['a serialization failure', meetRival, '40001'],
      ['a deferred key', deferredKey, '23505'],
      ['a statement that aborts the transaction', duplicate, '23505'],
    ])('%s', (_, trouble, code) => {
      test('leaves the stock as it was, and the rollback runs', async () => {
        expect(await shop(library, settings).order(once(trouble))).toEqual(failed([code]))
      })

      test('is followed by a retry, which takes the stock once', async () => {
        expect(await shop(library, settings).order(once(trouble), { retry: 2 })).toEqual(taken(1, 1))
      })

      test('runs no rollback with `undoneByDatabase`', async () => {
        expect(await shop(library, settings).order(once(trouble), { undoneByDatabase: true })).toEqual(
          failed([code], 0),
        )
      })
    })
  })

  test.each([
    ['caught', (chain) => chain.then((...args) => duplicate(...args).catch(() => {}))],
    ['recovered', (chain) => chain.then(duplicate, { recover: true })],
  ])('an aborted transaction is no success, although its error was %s', async (_, rest) => {
    expect(await shop(library).order(rest)).toEqual(failed(['cannot_commit', '25P02']))
  })

  test('an inner block joins, and so do parallel arms', async () => {
    const { App, order, take } = shop(library)
    const Inner = organize((chain) => chain.transaction('db', take, { begin: library.begin }), App)
    expect(await order((chain) => chain.parallel([Inner, Inner]))).toEqual(taken(3, 0))
  })

  test('an inner block that has joined and failed keeps the outer from committing', async () => {
    const { order, take } = shop(library)
    const rest = (chain) => chain.transaction('db', (inner) => take(inner).fail(), { recover: true })
    expect(await order(rest)).toEqual(failed(['cannot_commit', 'run_failed'], 2))
  })

  test.each([
    ['throws', duplicate],
    ['hides its error', (...args) => duplicate(...args).catch(() => {})],
  ])('a savepoint takes back only its own block, in which a step %s', async (_, step) => {
    const { order, take } = shop(library)
    const options = { savepoint: true, begin: nest, recover: true }
    const rest = (chain) => take(chain.transaction('db', (inner) => take(inner).then(step), options))
    expect(await order(rest)).toEqual(taken(2, 1))
  })

  test('a savepoint is lost with a commit that fails', async () => {
    const { order, take } = shop(library)
    const rest = (chain) => chain.transaction('db', take, { savepoint: true, begin: nest }).then(deferredKey)
    expect(await order(rest)).toEqual(failed(['23505'], 2))
  })

  test('a step that has timed out cannot write after the transaction', async () => {
    const [resumed, refused] = [gate(), gate()]
    async function slow(_, { env: { db } }) {
      await resumed.opened
      refused.open(await caught(() => send(db, 'update stock set count = 0')))
    }
    expect(await shop(library).order((chain) => chain.then(slow, { timeout: 1 }))).toEqual(failed(['timed_out']))
    resumed.open()
    expect({ code: (await refused.opened).code, stock: await stock() }).toEqual({
      code: 'transaction_ended',
      stock: 10,
    })
  })

  test('a savepoint works under a timeout', async () => {
    const { order, take } = shop(library)
    const rest = (chain) => chain.transaction('db', take, { savepoint: true, begin: nest })
    expect(await order(rest, { timeout: '1m' })).toEqual(taken(2, 0))
  })
})

test.each(['pg', 'Kysely'])('%s without `begin` is refused before any step runs', async (name) => {
  const { order } = shop(LIBRARIES[name])
  expect(await order((chain) => chain, { begin: undefined })).toMatchObject({ codes: ['bad_transaction'], stock: 10 })
})

test('a savepoint whose `begin` commits the outer transaction is in doubt', async () => {
  const { App, take } = shop(LIBRARIES.pg)
  const begin = (client, work) =>
    client
      .query('begin')
      .then(() => work(client))
      .then(() => client.query('commit'))
  const block = (chain) => chain.transaction('db', take, { savepoint: true, begin })
  const Order = organize((chain) => chain.transaction('db', block, { begin: beginOnPool }).rescueFrom(() => {}), App)
  expect(await Order.perform()).toMatchObject({
    error: { code: 'transaction_ended' },
    inDoubt: ['Organizer > transaction'],
  })
})
