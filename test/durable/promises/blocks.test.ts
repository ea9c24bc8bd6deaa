import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { caught, undoable } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

describe.each(['waits', 'steps'])(
  'saving %s, a block that has committed, and whose second go takes another case',
  (save) => {
    async function secondGo(otherCase, rest) {
      const { flow, note, undo, crashAt, log } = mortal(save)
      let method = 'card'
      const committed = note('committed')
      async function transaction(run) {
        await run()
        await committed()
      }
      const cases = {
        card: Interactor.action(note('debit card'), undo('debit card')),
        other: otherCase(note, undo),
      }
      const Order = flow((chain) =>
        rest(chain.checkpoint().around(transaction, (block) => block.switch(() => method, cases))),
      )
      await crashAt('committed', () => start(Order))
      method = 'other'
      const { status, inDoubt } = await start(Order)
      const { runs } = await Order.listRuns({ attention: true })
      return { status, inDoubt, isRefunded: log.includes('undo debit card'), listed: runs.map(({ uid }) => uid) }
    }
    const wallet = (note, undo) => Interactor.action(note('debit wallet'), undo('debit wallet'))
    const inDoubt = { inDoubt: [expect.stringContaining('transaction')], isRefunded: false, listed: ['a'] }

    test('is in doubt when the run fails', async () => {
      expect(await secondGo(wallet, (chain) => chain.fail())).toEqual({ status: 'failure', ...inDoubt })
    })

    test('is in doubt when the run succeeds', async () => {
      expect(await secondGo(wallet, (chain) => chain)).toEqual({ status: 'success', ...inDoubt })
    })

    test('is in doubt when that case has no rollback', async () => {
      const outcome = await secondGo(
        (note) => note('invoice'),
        (chain) => chain.fail(),
      )
      expect(outcome).toEqual({ status: 'failure', ...inDoubt })
    })
  },
)

describe('the second go at a block that has committed', () => {
  async function doubtsAfter(build) {
    const { flow, note, undo, crashAt } = mortal('steps')
    const go = { isFirst: true, rounds: 0 }
    const committed = note('committed')
    const transaction = (run) => run().then(committed)
    const debit = Interactor.action(note('debit'), undo('debit'))
    const Order = flow((chain) => chain.around(transaction, (block) => build(block, debit, go)))
    const params = { accounts: ['ann', 'bob'] }
    await crashAt('committed', () => start(Order, params))
    go.isFirst = false
    return (await start(Order, params)).inDoubt
  }

  test.each([
    ['skips a branch', (block, debit, go) => block.branch(debit, { when: () => go.isFirst })],
    ['ends early', (block, debit, go) => block.then((_, flow) => go.isFirst || flow.succeed()).then(debit)],
    ['has fewer rounds', (block, debit, go) => block.repeat(debit, { until: () => !go.isFirst || ++go.rounds > 1 })],
    ['may have had another list', (block, debit) => block.each('accounts', debit)],
  ])('leaves it in doubt if it %s', async (_, build) => {
    expect(await doubtsAfter(build)).toEqual(['Organizer > transaction'])
  })

  test.each([
    ['its only branch', (block, debit) => block.branch(debit, { when: () => true })],
    ['a fixed number of rounds', (block, debit) => block.repeat(debit, { times: 2 })],
    ['a class whose rollback an option replaces', (block) => block.then(undoable([], 'A'), { rollback() {} })],
  ])('settles the doubt if it finishes every step with a rollback: %s', async (_, build) => {
    expect(await doubtsAfter(build)).toEqual([])
  })
})

describe('a deployment between two goes at a block', () => {
  test.each([
    ['leaves it in doubt if it takes a step out of the block', ['debit'], [], ['Organizer > transaction']],
    ['leaves no doubt if it adds a step after the block', ['debit', 'fee'], ['ship'], []],
  ])('%s', async (_, inside, outside, inDoubt) => {
    const { flow, note, undo, crashAt } = mortal('steps')
    const transaction = (run) => run().then(note('committed'))
    const steps = (chain, names) =>
      names.reduce((built, name) => built.then(note(name), { name, ...undo(name) }), chain)
    const order = (inBlock, rest) =>
      flow((chain) =>
        steps(
          chain.around(transaction, (block) => steps(block, inBlock)),
          rest,
        ),
      )
    await crashAt('committed', () => start(order(['debit', 'fee'], [])))
    expect((await start(order(inside, outside))).inDoubt).toEqual(inDoubt)
  })
})

describe.each(['waits', 'steps'])('saving %s, the rollback of work whose commit failed', (save) => {
  /** `fails(n)` says whether the commit of the nth transaction fails. */
  function warehouse({ fails, refund = () => {}, options, rest = (chain) => chain }) {
    const here = mortal(save)
    const db = { stock: 10, opened: 0 }
    const committed = here.note('committed')
    async function transaction(run) {
      const [tx, nth] = [{ stock: db.stock }, ++db.opened]
      await run({ env: { db: tx } })
      if (fails(nth)) throw Object.assign(new Error('Conflict'), { code: '40001' })
      db.stock = tx.stock
      await committed()
    }
    const take = (_, { env }) => void env.db.stock--
    const putBack = here.undo('take', (_, { env }) => {
      refund()
      env.db.stock++
    })
    const Order = here.flow((chain) =>
      rest(
        chain.checkpoint().around(transaction, (block) => block.then(take, putBack), options),
        here,
      ),
    )
    return { ...here, Order, db, go: () => Order.perform({}, { uid: 'a', env: { db } }) }
  }

  test('is thrown away in the process that takes the run up', async () => {
    const { crashAt, go, db, log } = warehouse({ fails: () => true })
    await crashAt('undo take', go)
    await caught(go())
    expect({ stock: db.stock, log }).toEqual({ stock: 10, log: ['undo take', 'undo take'] })
  })

  test('is thrown away when `retryRun` runs it again', async () => {
    let tries = 0
    function refund() {
      if (++tries === 1) throw new Error('The bank is busy')
    }
    const { Order, go, db } = warehouse({ fails: () => true, refund })
    await caught(go())
    const { rollbackErrors } = await Order.retryRun('a', { env: { db } })
    expect({ stock: db.stock, tries, rollbackErrors }).toEqual({ stock: 10, tries: 2, rollbackErrors: [] })
  })

  test('leaves an earlier go that committed in doubt, although a retry succeeds', async () => {
    const { crashAt, go, db } = warehouse({ fails: (nth) => nth === 2, options: { retry: 2 } })
    await crashAt('committed', go)
    const { status, inDoubt } = await go()
    expect({ status, inDoubt, stock: db.stock }).toEqual({
      status: 'success',
      inDoubt: ['Organizer > transaction'],
      stock: 8,
    })
  })

  if (save === 'waits')
    test('counts if an earlier go is known to have committed', async () => {
      const rest = (chain, { note }) => chain.then(note('ship'))
      const { crashAt, go, db } = warehouse({ fails: (nth) => nth === 2, rest })
      await crashAt('ship', go)
      await caught(go())
      expect(db.stock).toBe(10)
    })
})
