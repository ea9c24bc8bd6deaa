import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, failing, organize, throwing } from '../support/helpers.js'

const withCode = (code) => Object.assign(new Error('Refused'), { code })

/** A block that takes one of 10 from the stock, and then does `next`. `wrap` is given a working wrapper to build on. */
function warehouse({ wrap, next = () => {}, undo = () => {} }) {
  const db = { stock: 10 }
  const keys = []
  async function transaction(run, beforeCommit = () => {}) {
    const tx = { stock: db.stock }
    await run({ env: { db: tx } })
    beforeCommit()
    db.stock = tx.stock
  }
  const take = (_, { env }) => void env.db.stock--
  function rollback(_, flow) {
    keys.push(flow.idempotencyKey)
    undo(keys.length)
    flow.env.db.stock++
  }
  const wrapper = (run, context, flow) => wrap(transaction, run, context, flow)
  const reported = []
  const App = Interactor.configure({ env: { db }, onError: (error) => reported.push(error) })
  const Take = organize((chain) => chain.around(wrapper, (block) => block.then(take, { rollback }).then(next)), App)
  const Order = organize((chain) => chain.then(Take).rescueFrom(() => {}), App)
  return { db, keys, reported, App, Take, Order }
}

const failsWith = (error) => (transaction, run) => transaction(run, throwing(error))
const plainly = (transaction, run) => transaction(run)

describe('after a failed commit', () => {
  test.each([
    ['a serialization failure', withCode('40001')],
    ['a deferred key', withCode('23505')],
    ['the cause of a wrapped error', new Error('Failed query', { cause: withCode('40P01') })],
    ['a write conflict in Prisma', withCode('P2034')],
    [
      "a deferred key in Prisma's driver adapter",
      new Error('UniqueConstraintViolation', { cause: { originalCode: '23505' } }),
    ],
    ['an error that names the commit', new Error('COMMIT failed')],
    ['another wording of that', new Error('Could not commit the transaction')],
  ])('a rollback runs once, and leaves the database alone: %s', async (_, error) => {
    const { Order, db, keys, reported } = warehouse({ wrap: failsWith(error) })
    const { rollbackErrors, error: rescued } = await Order.perform()
    expect({ stock: db.stock, runs: keys.length, rollbackErrors, reported, rescued }).toEqual({
      stock: 10,
      runs: 1,
      rollbackErrors: [],
      reported: [],
      rescued: error,
    })
  })

  test('a rollback has the key that it has after a commit', async () => {
    const failed = warehouse({ wrap: failsWith(withCode('40001')) })
    const late = warehouse({ wrap: (transaction, run) => transaction(run).then(throwing(new Error('No mail'))) })
    for (const { Order } of [failed, late]) await Order.perform({}, { uid: 'a' })
    expect(failed.keys).toEqual([late.keys[0]])
  })

  test('what the wrapper writes and decides the second time is dropped', async () => {
    const seen = []
    function wrap(transaction, run, context, flow) {
      context.opened = seen.length + 1
      return transaction(run, throwing(withCode('40001'))).catch((error) => {
        if (seen.push(error.code) === 1) throw error
        flow.fail('Second time')
      })
    }
    const { context, errors } = await warehouse({ wrap }).Order.perform()
    expect({ context, messages: errors.fullMessages, seen }).toEqual({
      context: { opened: 1 },
      messages: [],
      seen: ['40001', 'thrown_away'],
    })
  })

  test('a wrapper that cannot open another does not stop a refund, and the database is withheld', async () => {
    let calls = 0
    const down = new Error('No connection')
    const wrap = (transaction, run) =>
      ++calls > 1 ? Promise.reject(down) : transaction(run, throwing(withCode('40001')))
    const { Order, db, keys } = warehouse({ wrap })
    const { rollbackErrors } = await Order.perform()
    expect({ stock: db.stock, refunds: keys.length }).toEqual({ stock: 10, refunds: 1 })
    expect(rollbackErrors).toMatchObject([{ code: 'no_transaction', cause: down }])
  })

  test('it holds in SQLite, under performSync, with a method as the wrapper', () => {
    const db = new Database(':memory:')
    db.exec(`pragma foreign_keys = on; create table stock (id integer primary key, count integer);
      insert into stock values (1, 10); create table orders (item references stock deferrable initially deferred)`)
    const counts = []
    const count = () => db.prepare('select count from stock').get().count
    class Order extends Interactor {
      static perform = this.action().around('transaction', (block) => block.then('take', { rollback: 'putBack' }))
      transaction(run) {
        db.exec('begin')
        try {
          run({ env: { db } })
          db.exec('commit')
        } catch (error) {
          db.exec('rollback')
          throw error
        }
      }
      take() {
        db.exec('update stock set count = count - 1; insert into orders values (2)')
      }
      putBack() {
        this.flow.env.db.exec('update stock set count = count + 1')
        counts.push(count())
      }
    }
    expect(() => Order.performSync()).toThrow('FOREIGN KEY')
    expect({ inRollback: counts, afterwards: count() }).toEqual({ inRollback: [11], afterwards: 10 })
  })
})

describe('a wrapper that has committed is not called again, and the rollback counts', () => {
  test.each([
    ['throws', throwing(new Error('The after commit hook failed'))],
    ['throws from an after-commit hook', throwing(new Error('after-commit hook failed'))],
    ['cannot publish the commit', throwing(new Error('Publishing the commit failed'))],
    ['cannot commit something else', throwing(new Error('Could not commit offsets to the queue'))],
    ['fails', (flow) => flow.fail('Too late')],
  ])('if it then %s', async (_, afterwards) => {
    let calls = 0
    async function wrap(transaction, run, _context, flow) {
      calls++
      await transaction(run)
      afterwards(flow)
    }
    const { Order, db, keys } = warehouse({ wrap })
    await Order.perform()
    expect({ stock: db.stock, calls, runs: keys.length }).toEqual({ stock: 10, calls: 1, runs: 1 })
  })
})

test('a wrapper that lent nothing is not called again', async () => {
  const log = []
  const wrapper = (run) => log.push('wrapper') && run().then(throwing(withCode('40001')))
  const rollback = () => log.push('undo')
  await caught(organize((chain) => chain.around(wrapper, (block) => block.then(() => {}, { rollback }))).perform())
  expect(log).toEqual(['wrapper', 'undo'])
})

describe('a rollback that throws in an open transaction', () => {
  const throwsFirst = (error) => (tries) => tries === 1 && throwing(error)()

  test('gets another, with the same key, if the database had aborted that one', async () => {
    const { Order, db, keys } = warehouse({ wrap: plainly, next: failing, undo: throwsFirst(withCode('25P02')) })
    const { rollbackErrors } = await Order.perform()
    expect({ stock: db.stock, rollbackErrors, keys }).toEqual({
      stock: 10,
      rollbackErrors: [],
      keys: [keys[0], keys[0]],
    })
  })

  test('gives only the error of its last try', async () => {
    const errors = [withCode('25P02'), withCode('25P02')]
    const { Order } = warehouse({ wrap: plainly, next: failing, undo: (tries) => throwing(errors[tries - 1])() })
    const { rollbackErrors } = await Order.perform()
    expect(rollbackErrors.map((error) => errors.indexOf(error))).toEqual([1])
  })

  test('is tried once if it has another reason', async () => {
    const error = new Error('The bank is busy')
    const { Order, keys } = warehouse({ wrap: plainly, next: failing, undo: throwsFirst(error) })
    const { rollbackErrors } = await Order.perform()
    expect({ rollbackErrors, runs: keys.length }).toEqual({ rollbackErrors: [error], runs: 1 })
  })

  test('has failed if the block recovers and commits', async () => {
    const error = withCode('25P02')
    const Step = organize((chain) => chain.then(() => {}, { rollback: throwing(error) }).fail())
    const Order = organize((chain) =>
      chain.around(
        (run) => run({ env: { db: 'tx' } }),
        (block) => block.then(Step, { recover: true }),
      ),
    )
    expect((await Order.perform()).rollbackErrors).toEqual([error])
  })

  test('waits for the transaction, past a wrapper that lends a logger', async () => {
    const seen = []
    let opened = 0
    function rollback(_, { env }) {
      if (env.db === 1) throw withCode('25P02')
      seen.push({ ...env })
    }
    const logged = (chain) =>
      chain.around(
        (run) => run({ env: { log: 'lent' } }),
        (block) => block.then(() => {}, { rollback }).fail(),
      )
    const Order = organize((chain) => chain.around((run) => run({ env: { db: ++opened } }), logged))
    const { rollbackErrors } = await Order.perform()
    expect({ rollbackErrors, seen }).toEqual({ rollbackErrors: [], seen: [{ db: 2, log: 'lent' }] })
  })
})

test('work that a terminate kept from its commit is not put back when a handler then throws', async () => {
  const { Take, App, db, keys } = warehouse({ wrap: plainly, next: (_, flow) => flow.terminate() })
  const Order = organize((chain) => chain.then(Take, { onTerminate: throwing(new Error('Down')) }), App)
  await caught(organize((chain) => chain.then(Order), App).perform())
  expect({ stock: db.stock, runs: keys.length }).toEqual({ stock: 10, runs: 1 })
})
