// `.transaction` on real SQLite. It has one connection, and a stale snapshot is its serialization failure.
import BetterSqlite from 'better-sqlite3'
import { drizzle } from 'drizzle-orm/better-sqlite3'
import Libsql from 'libsql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { caught, organize, reporting } from '../../support/helpers.js'
import { scratchFile } from '../../support/stores.js'

async function begin(db, work) {
  db.exec('begin')
  try {
    await work(db)
    db.exec('commit')
  } catch (error) {
    if (db.inTransaction) db.exec('rollback')
    throw error
  }
}

async function nest(db, work) {
  db.exec('savepoint work')
  try {
    await work(db)
    db.exec('release work')
  } catch (error) {
    if (db.inTransaction) db.exec('rollback to work; release work')
    throw error
  }
}

function shop(Driver) {
  const file = scratchFile()
  const [db, rival] = [new Driver(file), new Driver(file)]
  onTestFinished(() => {
    db.close()
    rival.close()
  })
  db.exec(`
    pragma journal_mode = wal;
    pragma foreign_keys = on;
    create table stock as select 10 as count;
    create table coupons (id integer primary key);
    create table orders (coupon references coupons deferrable initially deferred);
    insert into coupons values (1)`)
  const { App, reported } = reporting({ env: { db } })
  const query = (text) => (_, flow) => void flow.env.db.exec(text)
  let refunds = 0
  function putBack(_, flow) {
    flow.env.db.exec('update stock set count = count + 1')
    refunds++
  }
  const stock = () => rival.prepare('select count from stock').get().count
  return {
    db,
    rival,
    App,
    query,
    stock,
    take: (chain) => chain.then(query('update stock set count = count - 1'), { rollback: putBack }),
    async order(block, options, call = 'perform') {
      const Order = organize((chain) => chain.transaction('db', block, { begin, ...options }).rescueFrom(() => {}), App)
      const { status, error, rollbackErrors } = await Order[call]()
      expect([...rollbackErrors, ...reported]).toEqual([])
      return { status, code: error?.code, stock: stock(), refunds }
    },
  }
}

describe.each([
  ['better-sqlite3', BetterSqlite],
  ['libsql', Libsql],
])('with %s', (_, Driver) => {
  const failed = (code, refunds) => ({ status: 'failure', code: expect.stringContaining(code), stock: 10, refunds })

  test('a deferred key fails the commit, and the stock is not put back', async () => {
    const { order, take, query } = shop(Driver)
    const block = (chain) => take(chain).then(query('insert into orders values (7)'))
    expect(await order(block)).toEqual(failed('SQLITE_CONSTRAINT', 1))
  })

  test('a stale snapshot is followed by a retry', async () => {
    const { order, take, query, rival } = shop(Driver)
    let attempts = 0
    const overtake = () => void (++attempts === 1 && rival.exec('update stock set count = 5'))
    const block = (chain) => take(chain.then(query('select * from stock')).then(overtake))
    expect({ ...(await order(block, { retry: 2 })), attempts }).toEqual({
      status: 'success',
      stock: 4,
      refunds: 0,
      attempts: 2,
    })
  })

  test.each([
    ['throws', {}, 'SQLITE_CONSTRAINT'],
    ['is recovered', { recover: true }, 'transaction_ended'],
  ])('nothing is written after a step that drops the transaction and %s', async (_, options, code) => {
    const { order, take, query } = shop(Driver)
    const block = (chain) => take(take(chain).then(query('insert or rollback into coupons values (1)'), options))
    expect(await order(block)).toEqual(failed(code, 1))
  })

  test('an inner block that has joined and failed keeps the outer from committing', async () => {
    const { order, take } = shop(Driver)
    const block = (chain) => take(chain).transaction('db', (inner) => take(inner).fail(), { recover: true })
    expect(await order(block)).toEqual(failed('cannot_commit', 2))
  })

  test('a savepoint takes back only its own block', async () => {
    const { order, take } = shop(Driver)
    const options = { savepoint: true, begin: nest, recover: true, undoneByDatabase: true }
    const block = (chain) => take(chain).transaction('db', (inner) => take(inner).fail(), options)
    expect(await order(block)).toEqual({ status: 'success', stock: 9, refunds: 0 })
  })

  test.each([
    ['as it is', undefined],
    ['called with async work', (db, work) => db.transaction(work)(db)],
  ])("the driver's own transaction() is refused before any step runs: %s", async (_, begin) => {
    const { order, take } = shop(Driver)
    expect(await order(take, { begin })).toEqual(failed('bad_transaction', 0))
  })

  test("under performSync, the driver's own transaction() serves", async () => {
    const { order, take, query } = shop(Driver)
    const options = { begin: (db, work) => db.transaction(work)(db) }
    const refused = (chain) => take(chain).then(query('insert into orders values (7)'))
    expect(await order(refused, options, 'performSync')).toEqual(failed('SQLITE_CONSTRAINT', 1))
    expect(await order(take, options, 'performSync')).toMatchObject({ status: 'success', stock: 9 })
  })

  test("Drizzle's transaction serves performSync, and is refused in any other call", async () => {
    const { App, db, stock } = shop(Driver)
    const take = (_, flow) => void flow.env.db.run('update stock set count = count - 1')
    const Order = organize((chain) => chain.transaction('db', (block) => block.then(take)), App)
    const env = { db: drizzle(db) }
    const { code } = await caught(Order.perform({}, { env }))
    expect({ code, stock: stock() }).toEqual({ code: 'bad_transaction', stock: 10 })
    Order.performSync({}, { env })
    expect(stock()).toBe(9)
  })
})
