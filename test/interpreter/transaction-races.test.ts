// Where a transaction meets a timeout, a cancel, another run or a call with `parent`.
import { describe, expect, test } from 'vitest'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, gate, interactor, journal, organize, pause } from '../support/helpers.js'
import { ledger } from '../support/ledger.js'

const rescued = (chain) => chain.rescueFrom(() => {})
const within = (Class, options) => (_, flow) => Class.perform({}, { parent: flow, ...options?.(flow) })

test('a step that first reads its services after its timeout does not get past the transaction', async () => {
  const { flow, db } = ledger()
  const [held, ended] = [gate(), gate()]
  const late = async (_, own) => {
    await held.opened
    ended.open(caught(() => own.env.db.add('late')))
  }
  await flow((chain) => rescued(chain.transaction('db', (block) => block.then(late, { timeout: 5 })))).perform()
  held.open()
  expect({ code: (await ended.opened).code, rows: db.rows }).toEqual({ code: 'transaction_ended', rows: [] })
})

test('a cancel during the last step is not committed', async () => {
  const { flow, written, log } = ledger()
  const controller = new AbortController()
  const Order = flow((chain) => chain.transaction('db', (block) => written(block, 'a').then(() => controller.abort())))
  const { status } = await Order.perform({}, { signal: controller.signal })
  expect({ status, log }).toEqual({ status: 'cancelled', log: ['begin', 'a', 'undo a', 'rollback'] })
})

test('a timeout during the commit does not repeat a class that has only a step to put off', async () => {
  const { flow, write, db } = ledger()
  const { log, note } = journal()
  const begin = (pool, work) => pool.transaction((tx) => work(tx).then(() => pause(150)))
  const Pay = flow((chain) =>
    chain.transaction('db', (block) => block.then(write('a')), { begin }).afterSuccess(note('mail')),
  )
  const { status } = await flow((chain) => chain.then(Pay, { timeout: 100, retry: 2 })).perform()
  expect({ status, rows: db.rows, log }).toEqual({ status: 'success', rows: ['a'], log: ['mail'] })
})

test('a cache serves what is not committed only to its own transaction', async () => {
  const { flow, write, db, log } = ledger()
  const [filled, held] = [gate(), gate()]
  const stall = async ({ isFirst }, own) => {
    if (!isFirst) return
    filled.open()
    await held.opened
    own.fail()
  }
  const Open = organize((chain) => chain.then(write('account'), { cache: { key: () => 1 } }))
  const Order = flow((chain) => chain.transaction('db', (block) => block.then(Open).then(Open).then(stall)))
  const first = Order.perform({ isFirst: true })
  await filled.opened
  await Order.perform()
  await Order.perform()
  held.open()
  await first
  expect({ rows: db.rows, writes: log.filter((row) => row === 'account').length }).toEqual({
    rows: ['account'],
    writes: 2,
  })
})

describe('a call with `parent`', () => {
  test.each([
    ['first', 'bad_parent', (calls) => calls],
    ['second', 'bad_transaction', (calls) => calls.toReversed()],
  ])('with a savepoint is refused beside another, if it comes %s', async (_, code, ordered) => {
    const { flow, write, db } = ledger()
    const Risky = flow((chain) => chain.transaction('db', (block) => block.then(failing), { savepoint: true }))
    const Credit = interactor(Interactor, (...args) => pause(5).then(() => write('credit')(...args)))
    const both = (...args) => Promise.all(ordered([Risky, Credit]).map((Class) => within(Class)(...args)))
    const error = await caught(flow((chain) => chain.transaction('db', (block) => block.then(both))).perform())
    expect({ code: error.code, rows: db.rows }).toEqual({ code, rows: [] })
  })

  test('on another database is rolled back there when the commit around it fails', async () => {
    const [here, there] = [ledger(), ledger()]
    here.refuseCommits(1)
    const Debit = organize((chain) => there.written(chain, 'debit'))
    const call = within(Debit, () => ({ env: { db: there.db } }))
    await here.flow((chain) => rescued(chain.transaction('db', (block) => block.then(call)))).perform()
    expect({ here: here.db.rows, there: there.log }).toEqual({ here: [], there: ['debit', 'undo debit'] })
  })

  test('on the same database has its rollback thrown away when that commit fails', async () => {
    const { flow, written, db, log, refuseCommits } = ledger()
    refuseCommits(1)
    const call = within(
      organize((chain) => written(chain, 'a')),
      () => ({ env: { log: 'other' } }),
    )
    await flow((chain) => rescued(chain.transaction('db', (block) => block.then(call)))).perform()
    expect({ rows: db.rows, log }).toEqual({ rows: [], log: ['begin', 'a', 'rollback', 'begin', 'undo a', 'rollback'] })
  })

  test('that passes its own services on still joins, and is lent nothing afterwards', async () => {
    const { flow, write, db, log } = ledger()
    const Save = flow((chain) => chain.transaction('db', (block) => block.then(write('a'))).afterSuccess(write('mail')))
    const call = within(Save, ({ env }) => ({ env: { ...env, log: 'other' } }))
    await flow((chain) => chain.transaction('db', (block) => block.then(call))).perform()
    expect({ rows: db.rows, log }).toEqual({ rows: ['a', 'mail'], log: ['begin', 'a', 'commit', 'mail'] })
  })

  test('is refused by a dispatcher, which would run apart from the step', async () => {
    const dispatch = createDispatcher({ actions: { save: interactor(Interactor) } })
    const call = interactor(Interactor, (_, parent) => dispatch('save', {}, { parent })).perform()
    expect(await caught(call)).toMatchObject({ code: 'bad_option' })
  })
})

test('a block joins through a wrapper that lends the transaction again', async () => {
  const { flow, write, log } = ledger()
  const again = (run, _, { env }) => run({ env: { ...env } })
  const inner = (chain) => chain.transaction('db', (block) => block.then(write('a')))
  await flow((chain) => chain.transaction('db', (block) => block.around(again, inner))).perform()
  expect(log).toEqual(['begin', 'a', 'commit'])
})

test.each([
  ['SQLite', { code: 'SQLITE_CONSTRAINT_PRIMARYKEY', message: 'UNIQUE constraint failed: audit.id' }],
  ['Postgres', { code: '23502', message: 'null value in column "id" violates not-null constraint' }],
  ['Drizzle', { message: 'Failed query: insert into "audit" values ($1)', cause: { code: '23505' } }],
  ['Knex', { code: '23505', message: 'insert into "audit" values ($1) - duplicate key value' }],
])("a wrapper's own statement after its commit is not taken for the commit, on %s", async (_, facts) => {
  const { flow, written, db } = ledger()
  const audited = async (run) => {
    await db.transaction((tx) => run({ env: { db: tx } }))
    throw Object.assign(new Error(), facts)
  }
  await flow((chain) => rescued(chain.around(audited, (block) => written(block, 'a')))).perform()
  expect(db.rows).toEqual(['a', 'undo a'])
})
