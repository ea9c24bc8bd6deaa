import { AsyncLocalStorage } from 'node:async_hooks'
import { describe, expect, test } from 'vitest'
import { Interactor, type } from '../../../src/index.js'
import { explain, formatTrace, toMermaid } from '../../../src/inspect/index.js'
import { caught, failing, gate, organize, pause, throwing } from '../../support/helpers.js'
import { ledger } from '../../support/ledger.js'

const rescued = (chain) => chain.rescueFrom(() => {})

describe('a transaction', () => {
  test('lends itself to the block, commits, and gives the value of the last step', async () => {
    const { flow, write, db, log } = ledger()
    const block = (chain) => chain.then(write('a')).then(() => 7)
    const { context } = await flow((chain) => chain.transaction('db', block, { as: 'n' }).then(write('b'))).perform()
    expect({ rows: db.rows, n: context.n, log }).toEqual({ rows: ['a', 'b'], n: 7, log: ['begin', 'a', 'commit', 'b'] })
  })

  test.each([
    ['fails', failing, 'failure', ['undo a', 'rollback']],
    ['cancels', (_, flow) => flow.cancel(), 'cancelled', ['undo a', 'rollback']],
    ['terminates', (_, flow) => flow.terminate(), 'terminated', ['rollback']],
    ['succeeds early', (_, flow) => flow.succeed(), 'success', ['commit']],
  ])('commits only a block that succeeds: one that %s', async (_, step, expected, ending) => {
    const { flow, written, log } = ledger()
    const { status } = await flow((chain) =>
      chain.transaction('db', (block) => written(block, 'a').then(step)),
    ).perform()
    expect({ status, log }).toEqual({ status: expected, log: ['begin', 'a', ...ending] })
  })

  test('after any error of the commit, throws the rollbacks away', async () => {
    const { flow, written, db, log, refuseCommits } = ledger()
    const refusal = refuseCommits(1)
    const Order = flow((chain) => rescued(chain.transaction('db', (block) => written(block, 'a'))))
    const { error, inDoubt } = await Order.perform()
    expect({ error, inDoubt, rows: db.rows }).toEqual({ error: refusal, inDoubt: [], rows: [] })
    expect(log).toEqual(['begin', 'a', 'rollback', 'begin', 'undo a', 'rollback'])
  })

  test('after the commit, rolls back with the service from outside', async () => {
    const { flow, written, db } = ledger()
    await flow((chain) => chain.transaction('db', (block) => written(block, 'a')).fail()).perform()
    expect(db.rows).toEqual(['a', 'undo a'])
  })

  test('is in doubt if the connection is lost during the commit, even after a retry', async () => {
    const { flow, write, refuseCommits } = ledger()
    refuseCommits(1, new Error('Connection terminated unexpectedly'))
    const Order = flow((chain) => chain.transaction('db', (block) => block.then(write('a')), { retry: 2 }))
    expect(await Order.perform()).toMatchObject({ status: 'success', inDoubt: ['Organizer > transaction'] })
  })

  test('is shared by parallel arms, and by a class that configures its own service', async () => {
    const { flow, write, db } = ledger()
    const own = ledger()
    const Inner = own.flow((chain) => chain.transaction('db', (block) => block.then(write('b'))))
    await flow((chain) => chain.transaction('db', (block) => block.parallel([write('a'), Inner]))).perform()
    expect({ rows: db.rows, own: own.log }).toEqual({ rows: ['a', 'b'], own: [] })
  })

  test('leaves in a cache only what it has committed', async () => {
    const { flow, write, db, refuseCommits } = ledger()
    refuseCommits(1)
    const block = (chain) => chain.then(write('a'), { cache: { key: () => 'a' } })
    const Order = flow((chain) => chain.transaction('db', block, { retry: 2 }))
    await Order.perform()
    await Order.perform()
    expect(db.rows).toEqual(['a'])
  })

  test('has the keys of an `.around` of the same name', async () => {
    const keys = []
    const { flow, db } = ledger()
    const block = (chain) => chain.then((_, { idempotencyKey }) => keys.push(idempotencyKey))
    const transaction = (run) => db.transaction((tx) => run({ env: { db: tx } }))
    await flow((chain) => chain.around(transaction, block)).perform({}, { uid: 'a' })
    await flow((chain) => chain.transaction('db', block)).perform({}, { uid: 'a' })
    expect(keys).toEqual([keys[0], keys[0]])
  })

  test('runs its block in the async context of work()', async () => {
    const storage = new AsyncLocalStorage()
    const begin = async (db, work) => await storage.run('inside', () => work(db))
    const Order = ledger().flow((chain) =>
      chain.transaction('db', (block) => block.then(() => storage.getStore()), { begin }),
    )
    expect((await Order.perform()).value).toBe('inside')
  })

  test('shows in `explain`, `toMermaid` and a trace', async () => {
    const { flow, write } = ledger()
    const options = { savepoint: true, undoneByDatabase: true }
    const Order = flow((chain) => chain.transaction('db', (block) => block.then(write('save')), options))
    expect(explain(Order)).toMatch(/depends on.*db.*transaction of db, savepoint, undone by the database/s)
    expect(toMermaid(Order)).toContain('transaction of db')
    expect(formatTrace(await Order.perform({}, { trace: true }))).toMatch(/transaction.*\n.*save/)
  })
})

describe('what is refused', () => {
  test.each([
    [
      'a wrapper for a name',
      (chain) =>
        chain.transaction(
          () => {},
          (block) => block,
        ),
      'bad_argument',
    ],
    ['a `begin` that is no function', (chain) => chain.transaction('db', (block) => block, { begin: 1 }), 'bad_option'],
    ['a wait inside', (chain) => chain.transaction('db', (block) => block.waitFor('paid')), 'misplaced_wait'],
  ])('where it is written: %s', async (_, build, code) => {
    expect(await caught(() => organize(build))).toMatchObject({ name: 'DefinitionError', code })
  })

  test('a missing service, before any step runs', async () => {
    const { write, log, db } = ledger()
    const Inner = organize((chain) => chain.transaction('bd', (block) => block))
    const Order = organize((chain) => chain.then(write('a')).then(Inner), Interactor.dependsOn({ db: type() }))
    const { code, message } = await caught(Order.perform({}, { env: { db } }))
    expect({ code, message, log }).toEqual({
      code: 'missing_service',
      message: expect.stringContaining('`bd`'),
      log: [],
    })
  })

  test.each([
    ['has no such method', {}, 'has no method transaction()'],
    ['gives a builder', { transaction: () => ({ execute() {} }) }, 'never called work()'],
    ['does not wait', { transaction: async (work) => void work({}) }, 'did not wait for work()'],
    ['drops its promise', { transaction: (work) => void work({}).then(() => {}) }, 'did not wait for work()'],
    ['calls back later', { transaction: (work) => void pause().then(() => work({})) }, 'never called work()'],
    ['lends nothing', { transaction: (work) => work() }, 'gave work() no transaction'],
  ])('a service that %s, before its block runs', async (_, db, words) => {
    const { flow, write, log } = ledger()
    const Order = flow((chain) => chain.transaction('db', (block) => block.then(write('a'))))
    const { code, message } = await caught(Order.perform({}, { env: { db } }))
    await pause(5)
    expect({ code, message, log }).toEqual({
      code: 'bad_transaction',
      message: expect.stringContaining(words),
      log: [],
    })
  })

  test('a `begin` that tries again by itself', async () => {
    const { flow, write, db, refuseCommits } = ledger()
    refuseCommits(1)
    const begin = (db, work) => db.transaction(work).catch(() => db.transaction(work).catch(() => {}))
    const error = await caught(
      flow((chain) => chain.transaction('db', (block) => block.then(write('a')), { begin })).perform(),
    )
    expect({ message: error.message, rows: db.rows }).toEqual({ message: expect.stringContaining('twice'), rows: [] })
  })

  test('a `begin` that swallows the error is reported, and the failure stands', async () => {
    const { flow, reported } = ledger()
    const begin = (db, work) => db.transaction(work).catch(() => {})
    const { status } = await flow((chain) => chain.transaction('db', (block) => block.fail(), { begin })).perform()
    expect({ status, reported }).toMatchObject({ status: 'failure', reported: [{ code: 'bad_transaction' }] })
  })

  test('a `begin` that ends while the block runs leaves it no transaction to use or to commit', async () => {
    const { flow, write, db } = ledger()
    const [entered, left] = [gate(), gate()]
    const begin = (db, work) =>
      Promise.race([db.transaction(work), entered.opened]).then(() => void pause().then(left.open))
    const slow = () => entered.open() ?? left.opened
    const Order = flow((chain) =>
      rescued(chain.transaction('db', (block) => block.then(write('a')).then(slow), { begin })),
    )
    const { error, inDoubt } = await Order.perform()
    expect({ code: error.code, rows: db.rows }).toEqual({ code: 'bad_transaction', rows: [] })
    expect(inDoubt).toEqual(['Organizer > transaction'])
  })

  test('an async `begin` under performSync, before it opens anything', async () => {
    const { flow, write, log } = ledger()
    const Order = flow((chain) => chain.transaction('db', (block) => block.then(write('a'))))
    expect({ code: (await caught(() => Order.performSync())).code, log }).toEqual({ code: 'async_step', log: [] })
  })

  test('going on after MySQL has dropped the transaction', async () => {
    const { flow, written, write, db, log } = ledger()
    const deadlock = Object.assign(new Error('Deadlock found'), { code: 'ER_LOCK_DEADLOCK' })
    const block = (chain) => written(chain, 'a').then(throwing(deadlock), { recover: true }).then(write('b'))
    const { error, rollbackErrors } = await flow((chain) => rescued(chain.transaction('db', block))).perform()
    expect({ error, rollbackErrors, rows: db.rows }).toMatchObject({
      error: { code: 'transaction_ended', cause: deadlock },
      rollbackErrors: [],
      rows: [],
    })
    expect(log).toEqual(['begin', 'a', 'rollback', 'begin', 'undo a', 'rollback'])
  })
})

describe('a step that has timed out', () => {
  test('cannot use the transaction once that has ended', async () => {
    const { flow } = ledger()
    const [resumed, refused] = [gate(), gate()]
    async function slow(_, { env: { db } }) {
      await resumed.opened
      refused.open(await caught(() => db.add('late')))
    }
    await caught(flow((chain) => chain.transaction('db', (block) => block.then(slow, { timeout: 1 }))).perform())
    resumed.open()
    expect((await refused.opened).code).toBe('transaction_ended')
  })

  test.each(['transaction', 'around'])('has its second rollback thrown away too, in .%s', async (verb) => {
    const { flow, write, db, log } = ledger()
    const resumed = gate()
    const first = verb === 'around' ? (run) => db.transaction((tx) => run({ env: { db: tx } })) : 'db'
    const options = { timeout: 1, rollbackOn: 'start', rollback: write('undo') }
    await caught(flow((chain) => chain[verb](first, (block) => block.then(() => resumed.opened, options))).perform())
    resumed.open()
    await expect.poll(() => log).toEqual(['begin', 'undo', 'rollback', 'begin', 'undo', 'rollback'])
    expect(db.rows).toEqual([])
  })
})

describe('inside another transaction', () => {
  const nested = ({ flow, written }, step, options) =>
    flow((chain) =>
      rescued(
        chain.transaction('db', (outer) =>
          written(outer, 'a').transaction('db', (inner) => written(inner, 'b').then(step), {
            name: 'inner',
            ...options,
          }),
        ),
      ),
    ).perform()
  function failingOnce() {
    let attempts = 0
    return () => attempts++ || throwing(new Error('Once'))()
  }

  test('it joins that one', async () => {
    const world = ledger()
    await nested(world, () => {})
    expect(world.log).toEqual(['begin', 'a', 'b', 'commit'])
  })

  test.each([{ recover: true }, { retry: 2 }])(
    'the outer cannot commit if it goes on after it, by %o',
    async (options) => {
      const world = ledger()
      const { error } = await nested(world, failingOnce(), options)
      expect({ code: error.code, cause: error.cause.message, rows: world.db.rows }).toEqual({
        code: 'cannot_commit',
        cause: 'Once',
        rows: [],
      })
      expect(error.message).toContain('Organizer > transaction > inner')
    },
  )

  test.each([
    [{ recover: true }, ['a']],
    [{ retry: 2 }, ['a', 'b']],
  ])('with `savepoint`, the outer can go on, by %o', async (options, rows) => {
    const world = ledger()
    const { status } = await nested(world, failingOnce(), { ...options, savepoint: true })
    expect({ status, rows: world.db.rows }).toEqual({ status: 'success', rows })
  })

  test('a savepoint that was released is lost with the outer one', async () => {
    const world = ledger()
    world.refuseCommits(1)
    await nested(world, () => {}, { savepoint: true })
    expect({ rows: world.db.rows, undone: world.undone() }).toEqual({ rows: [], undone: ['undo b', 'undo a'] })
  })

  test.each([
    [2, 'bad_transaction'],
    [1, undefined],
  ])('a savepoint is refused only beside other steps: concurrency %i', async (concurrency, code) => {
    const { flow, write } = ledger()
    const Inner = flow((chain) => chain.transaction('db', (block) => block.then(write('b')), { savepoint: true }))
    const block = (chain) => chain.parallel([write('a'), Inner], { concurrency })
    expect((await flow((chain) => rescued(chain.transaction('db', block))).perform()).error?.code).toBe(code)
  })

  test('parallel arms may each have a transaction with a savepoint', async () => {
    const { flow, write, db } = ledger()
    const inner = (chain) => chain.transaction('db', (block) => block.then(write('a')), { savepoint: true })
    const Arm = flow((chain) => chain.transaction('db', inner))
    await flow((chain) => chain.parallel([Arm, Arm])).perform()
    expect(db.rows).toEqual(['a', 'a'])
  })

  test('a rollback joins the one that is thrown away', async () => {
    const { flow, write, log, refuseCommits } = ledger()
    refuseCommits(1)
    const rollback = flow((chain) => chain.transaction('db', (block) => block.then(write('undo'))))
    await caught(flow((chain) => chain.transaction('db', (block) => block.then(write('a'), { rollback }))).perform())
    expect(log).toEqual(['begin', 'a', 'rollback', 'begin', 'undo', 'rollback'])
  })

  test('one of another service commits by itself, and is rolled back for real', async () => {
    const { flow, db } = ledger()
    const audit = ledger().db
    const note = (row) => (_, flow) => flow.env.audit.add(row)
    const inner = (chain) => chain.then(note('a'), { rollback: note('undo a') })
    const options = { undoneByDatabase: true }
    const Order = flow((chain) =>
      chain.transaction('db', (block) => block.transaction('audit', inner, options).fail(), options),
    )
    await Order.perform({}, { env: { db, audit } })
    expect(audit.rows).toEqual(['a', 'undo a'])
  })
})

describe('with `undoneByDatabase`', () => {
  const options = { undoneByDatabase: true }

  test('no rollback runs if the block fails', async () => {
    const { flow, written, log } = ledger()
    await flow((chain) => chain.transaction('db', (block) => written(block, 'a').fail(), options)).perform()
    expect(log).toEqual(['begin', 'a', 'rollback'])
  })

  test('none runs if the commit fails, and the next attempt has new keys', async () => {
    const { flow, write, log, refuseCommits } = ledger()
    refuseCommits(1)
    const keys = new Set()
    const block = (chain) => chain.then((_, flow) => keys.add(flow.idempotencyKey), { rollback: write('undo') })
    await flow((chain) => chain.transaction('db', block, { ...options, retry: 2 })).perform()
    expect({ log, keys: keys.size }).toEqual({ log: ['begin', 'rollback', 'begin', 'commit'], keys: 2 })
  })

  test('they run after a commit', async () => {
    const { flow, written, db } = ledger()
    await flow((chain) => chain.transaction('db', (block) => written(block, 'a'), options).fail()).perform()
    expect(db.rows).toEqual(['a', 'undo a'])
  })

  test('they run for a step that is recovered, since the block goes on to commit', async () => {
    const { flow, written, db } = ledger()
    const Step = flow((chain) => written(chain, 'a').fail())
    await flow((chain) => chain.transaction('db', (block) => block.then(Step, { recover: true }), options)).perform()
    expect(db.rows).toEqual(['a', 'undo a'])
  })

  test.each([
    ['its block fails', (chain) => chain.fail(), 0],
    ['its commit fails', (chain) => chain, 1],
  ])('on a block that has joined, it spares only that one: %s', async (_, rest, refusals) => {
    const { flow, written, undone, refuseCommits } = ledger()
    refuseCommits(refusals)
    const outer = (chain) => rest(written(chain, 'a').transaction('db', (inner) => written(inner, 'b'), options))
    await flow((chain) => rescued(chain.transaction('db', outer))).perform()
    expect(undone()).toEqual(['undo a'])
  })
})
