import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { ledger } from '../support/ledger.js'

describe.each([
  ['that is not stored', () => ({})],
  ['that is stored', () => ({ store: memoryStore(), save: 'steps' })],
])('in a run %s, a step that is put off', (_, settings) => {
  /** Saves a row, with `inside` put off in the transaction, and `after` behind it. */
  async function order(refusals, options) {
    const { flow, written, write, refuseCommits, db, log, reported } = ledger(settings())
    refuseCommits(refusals)
    const block = (chain) => written(chain, 'a').afterSuccess(write('inside'))
    const { status } = await flow((chain) =>
      chain
        .transaction('db', block, options)
        .afterSuccess(write('after'))
        .rescueFrom(() => {}),
    ).perform()
    expect(reported).toEqual([])
    return { status, rows: db.rows, begun: log.filter((line) => line === 'begin').length }
  }

  describe.each([false, true])('with undoneByDatabase: %s', (undoneByDatabase) => {
    const thrownAway = undoneByDatabase ? 0 : 1

    test('runs after the commit, with the service from outside', async () => {
      expect(await order(0, { undoneByDatabase })).toEqual({
        status: 'success',
        rows: ['a', 'inside', 'after'],
        begun: 1,
      })
    })

    test('is dropped if the commit fails, and no transaction is opened for it', async () => {
      expect(await order(1, { undoneByDatabase })).toEqual({ status: 'failure', rows: [], begun: 1 + thrownAway })
    })

    test('runs once if the transaction is retried', async () => {
      const ending = await order(1, { undoneByDatabase, retry: 2 })
      expect(ending).toEqual({ status: 'success', rows: ['a', 'inside', 'after'], begun: 2 + thrownAway })
    })

    test('is dropped with a transaction that is recovered, while one behind it runs', async () => {
      const ending = await order(1, { undoneByDatabase, recover: true })
      expect(ending).toEqual({ status: 'success', rows: ['after'], begun: 1 + thrownAway })
    })
  })

  test('is dropped with a savepoint, while those around it run', async () => {
    const { flow, write, db } = ledger(settings())
    const inner = (chain) => chain.afterSuccess(write('dropped')).fail()
    const options = { savepoint: true, recover: true, undoneByDatabase: true }
    const block = (chain) =>
      chain.afterSuccess(write('first')).transaction('db', inner, options).afterSuccess(write('last'))
    await flow((chain) => chain.transaction('db', block)).perform()
    expect(db.rows).toEqual(['first', 'last'])
  })

  test('has its own rollbacks run, although it was put off in a block with undoneByDatabase', async () => {
    const { flow, written, db } = ledger(settings())
    const Later = flow((chain) => written(chain, 'later').fail())
    const block = (chain) => chain.afterSuccess(Later)
    await flow((chain) => chain.transaction('db', block, { undoneByDatabase: true })).perform()
    expect(db.rows).toEqual(['later', 'undo later'])
  })

  test('opens a transaction of its own, although it was put off inside one', async () => {
    const { flow, write, log } = ledger(settings())
    const Later = flow((chain) => chain.transaction('db', (block) => block.then(write('later'))))
    await flow((chain) => chain.transaction('db', (block) => block.afterSuccess(Later))).perform()
    expect(log).toEqual(['begin', 'commit', 'begin', 'later', 'commit'])
  })
})

describe('a direct call with `parent`, inside a transaction', () => {
  const calling = (Class) => (_, parent) => Class.perform({}, { parent })
  const order = ({ flow }, step, options) =>
    flow((chain) => chain.transaction('db', (block) => block.then(step), options).rescueFrom(() => {})).perform()

  test.each([
    [false, ['undo a']],
    [true, []],
  ])('joins it, and is lost with its commit (undoneByDatabase: %s)', async (undoneByDatabase, undone) => {
    const world = ledger()
    world.refuseCommits(1)
    await order(world, calling(world.flow((chain) => chain.transaction('db', (block) => world.written(block, 'a')))), {
      undoneByDatabase,
    })
    expect({ rows: world.db.rows, undone: world.undone() }).toEqual({ rows: [], undone })
  })

  test('is rolled back in spite of `undoneByDatabase` if it fails, since the step may go on', async () => {
    const world = ledger()
    await order(world, calling(world.flow((chain) => world.written(chain, 'a').fail())), { undoneByDatabase: true })
    expect(world.db.rows).toEqual(['a', 'undo a'])
  })

  test('keeps it from committing if a block that has joined fails', async () => {
    const world = ledger()
    const { error } = await order(
      world,
      calling(world.flow((chain) => chain.transaction('db', (block) => block.fail()))),
    )
    expect(error.code).toBe('cannot_commit')
  })

  test('cannot have a savepoint beside that of another call', async () => {
    const world = ledger()
    const call = calling(world.flow((chain) => chain.transaction('db', (block) => block, { savepoint: true })))
    const { error } = await order(world, (...args) => Promise.all([call(...args), call(...args)]))
    expect(error.code).toBe('bad_parent')
  })
})
