import { describe, expect, test } from 'vitest'
import { ledger } from '../../support/ledger.js'
import { mortal, start } from '../../support/mortal.js'

describe.each(['waits', 'steps'])('saving %s, a transaction', (save) => {
  function shop() {
    const [world, books] = [mortal(save), ledger()]
    const App = world.App.configure({ env: { db: books.db } })
    return {
      ...books,
      note: world.note,
      crashAt: world.crashAt,
      flow: (build) => world.flow((chain) => build(chain.checkpoint({ name: 'stored' })), App),
    }
  }

  test('that has committed is rolled back for real after a wait, even with `undoneByDatabase`', async () => {
    const { flow, written, db, note, crashAt } = shop()
    const Order = flow((chain) =>
      chain
        .transaction('db', (block) => written(block, 'a'), { undoneByDatabase: true })
        .checkpoint()
        .then(note('ship'))
        .fail(),
    )
    await crashAt('ship', () => start(Order))
    await start(Order)
    expect(db.rows).toEqual(['a', 'undo a'])
  })

  test.each([
    [false, ['begin', 'undo a', 'rollback']],
    [true, []],
  ])(
    'whose commit failed is not undone in the database after a crash (undoneByDatabase: %s)',
    async (undoneByDatabase, later) => {
      const { flow, written, db, log, note, crashAt, refuseCommits } = shop()
      refuseCommits(1)
      const options = { undoneByDatabase, rollbackOn: 'start', rollback: note('first rollback') }
      const Order = flow((chain) =>
        chain.transaction('db', (block) => written(block, 'a'), options).rescueFrom(() => {}),
      )
      await crashAt('first rollback', () => start(Order))
      const { status, rollbackErrors } = await start(Order)
      expect({ status, rollbackErrors, rows: db.rows }).toEqual({ status: 'failure', rollbackErrors: [], rows: [] })
      expect(log).toEqual(['begin', 'a', 'rollback', ...later])
    },
  )

  test('that was cut short runs again from its start', async () => {
    const { flow, written, db, note, crashAt } = shop()
    const inner = (chain) => written(chain, 'b').then(note('pack'))
    const Order = flow((chain) => chain.transaction('db', (block) => written(block, 'a').transaction('db', inner)))
    await crashAt('pack', () => start(Order))
    const { status, inDoubt } = await start(Order)
    expect({ status, inDoubt, rows: db.rows }).toEqual({ status: 'success', inDoubt: [], rows: ['a', 'b'] })
  })

  test.each([
    ['no rollback', (chain, { write }) => chain.then(write('a')), {}, 'failure'],
    ['a rollback', (chain, { written }) => written(chain, 'a'), {}, 'failure'],
    ['a retry', (chain, { written }) => written(chain, 'a'), { retry: 2 }, 'success'],
    ['options', (chain, { write }) => chain.then(write('a')), { retry: 2, rollback() {} }, 'success'],
  ])('whose commit got no answer needs attention, with %s', async (_, build, options, status) => {
    const world = shop()
    world.refuseCommits(1, Object.assign(new Error('read'), { code: 'ECONNRESET' }))
    const Order = world.flow((chain) =>
      chain.transaction('db', (block) => build(block, world), options).rescueFrom(() => {}),
    )
    await start(Order)
    expect(await Order.findRun('a')).toMatchObject({ status, inDoubt: ['Organizer > transaction'] })
    expect((await Order.listRuns({ attention: true })).runs).toHaveLength(1)
  })
})
