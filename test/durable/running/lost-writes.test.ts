import { expect, test } from 'vitest'
import { mortal, start } from '../../support/mortal.js'

/** An order that has added its price to the total, and then lost its process in `ship`. */
async function crashedOrder() {
  const here = mortal('steps')
  const add = (name, amount, key = 'total') =>
    here.note(name, (context) => {
      context[key] += amount
    })
  const withFirst = (first) => here.flow((chain) => first(chain).then(add('price', 100)).then(here.note('ship')))
  const Old = withFirst((chain) => chain)
  await here.crashAt('ship', () => start(Old, { total: 0, points: 0 }))
  return { ...here, add, withFirst }
}

test('a new step is in doubt if a finished step overwrites its update', async () => {
  const { add, withFirst, log } = await crashedOrder()
  const Order = withFirst((chain) => chain.then(add('fee', 5)))
  const { status, inDoubt } = await start(Order)
  const { runs } = await Order.listRuns({ attention: true })
  expect({ status, inDoubt, log, listed: runs.map(({ uid }) => uid) }).toEqual({
    status: 'success',
    inDoubt: ['Organizer > fee'],
    log: ['price', 'ship', 'fee', 'ship'],
    listed: ['a'],
  })
  expect((await Order.retryRun('a', { settled: true })).inDoubt).toEqual([])
})

test('a new step that writes another key is in no doubt', async () => {
  const { add, withFirst } = await crashedOrder()
  const { context, inDoubt } = await start(withFirst((chain) => chain.then(add('reward', 5, 'points'))))
  expect({ context, inDoubt }).toEqual({ context: { total: 100, points: 5 }, inDoubt: [] })
})

test('it is in doubt too if the process dies between it and the finished step', async () => {
  const { add, withFirst, note, crashAt } = await crashedOrder()
  const Order = withFirst((chain) => chain.then(add('fee', 5)).then(note('check')))
  await crashAt('check', () => start(Order))
  expect((await start(Order)).inDoubt).toEqual(['Organizer > fee'])
})

test.each([
  ['before', (chain, fee) => chain.then(fee).waitFor('approved')],
  ['after', (chain, fee) => chain.waitFor('approved').then(fee)],
])('it is in doubt too if it comes %s a new wait', async (_, build) => {
  const { add, withFirst } = await crashedOrder()
  const Order = withFirst((chain) => build(chain, add('fee', 5)))
  await start(Order)
  expect(await Order.resume('a', 'approved')).toMatchObject({ status: 'success', inDoubt: ['Organizer > fee'] })
})
