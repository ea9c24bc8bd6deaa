import { expect, test } from 'vitest'
import { runCommand } from '../../../src/cli/program.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { caught, gate, pause, throwing } from '../../support/helpers.js'
import { eventually, scratchFile, world } from '../../support/stores.js'
import { onEveryStore } from '../promises/shop.js'
import { flakyBank } from './deployments.js'

const listedOf = async (Flow) => (await Flow.listRuns({ attention: true })).runs.map(({ uid }) => uid)

async function withFailedRefund({ flow }) {
  const bank = flakyBank()
  const Order = flow((chain) => chain.checkpoint().then(bank.charge, { rollback: bank.refund }).fail())
  await Order.perform({}, { uid: 'a' })
  expect(await listedOf(Order)).toEqual(['a'])
  return { Order, bank }
}

async function pruned({ backend }, Flow) {
  await pause(3)
  await backend.prune({ age: 0 })
  return (await Flow.findRun('a')) === undefined
}

onEveryStore((open) => {
  /** A run that has recovered from a charge which timed out. */
  async function withDoubt({ flow, clock }, rest = (chain) => chain) {
    const started = gate()
    const charge = () => new Promise(() => started.open())
    const Order = flow((chain) =>
      rest(chain.checkpoint().then(charge, { timeout: '1s', rollback() {}, recover: true })),
    )
    const running = Order.perform({}, { uid: 'a' })
    await started.opened
    await clock.advance('1s')
    await running
    expect(await listedOf(Order)).toEqual(['a'])
    return Order
  }

  test('a settled rollback error leaves the attention list, is never run again, and can be pruned', async () => {
    const shop = open()
    const { Order, bank } = await withFailedRefund(shop)
    bank.isDown = false
    const { status } = await Order.retryRun('a', { settled: true })
    await Order.retryRun('a')
    expect({ status, refunds: bank.of('refund').length, listed: await listedOf(Order) }).toEqual({
      status: 'failure',
      refunds: 1,
      listed: [],
    })
    expect(await pruned(shop, Order)).toBe(true)
  })

  test('a settled doubt leaves the attention list, and can be pruned', async () => {
    const shop = open()
    const Order = await withDoubt(shop)
    const { status } = await Order.retryRun('a', { settled: true })
    expect({ status, listed: await listedOf(Order) }).toEqual({ status: 'success', listed: [] })
    expect(await pruned(shop, Order)).toBe(true)
  })

  test('a doubt that is settled while the run waits does not come back at its end', async () => {
    const Order = await withDoubt(open(), (chain) => chain.waitFor('delivered'))
    expect((await Order.retryRun('a', { settled: true })).status).toBe('waiting')
    expect(await listedOf(Order)).toEqual([])
    const { status } = await Order.resume('a', 'delivered')
    expect({ status, listed: await listedOf(Order) }).toEqual({ status: 'success', listed: [] })
  })

  test('what goes wrong after a run was settled lists it again', async () => {
    const rollback = throwing(new Error('The warehouse is down'))
    const Order = await withDoubt(open(), (chain) =>
      chain.then(function reserve() {}, { rollback }).waitFor('delivered'),
    )
    await Order.retryRun('a', { settled: true })
    await Order.cancelRun('a')
    expect(await listedOf(Order)).toEqual(['a'])
  })

  test('a long run that is settled while it waits still has its context, and its pending rollbacks', async () => {
    const { flow, log, note } = open()
    const Reserve = flow((chain) => chain.then(note('reserve'), { rollback: throwing(new Error('Down')) }).fail())
    const Order = flow((chain) =>
      chain
        .then(note('charge'), { rollback: note('refund') })
        .then(Reserve, { recover: true })
        .waitFor('delivered'),
    )
    const text = 'long '.repeat(2000)
    expect((await Order.perform({ text }, { uid: 'a' })).rollbackErrors).toHaveLength(1)
    await Order.retryRun('a', { settled: true })
    const { context, rollbackErrors } = await Order.cancelRun('a')
    expect({ context, rollbackErrors, log, listed: await listedOf(Order) }).toEqual({
      context: { text },
      rollbackErrors: [],
      log: ['charge', 'reserve', 'refund'],
      listed: [],
    })
  })

  test.each([
    ['has ended', (chain) => chain],
    ['waits', (chain) => chain.waitFor('delivered')],
  ])('a failed job of a run that %s is settled too, and is not run again', async (_, rest) => {
    const { flow, worker, log, note } = open()
    const mail = note('mail', throwing(new Error('No such address')))
    const Order = flow((chain) => rest(chain.async(mail, { durable: true })))
    await Order.perform({}, { uid: 'a' })
    const working = worker(Order, { retry: { attempts: 1 } })
    await eventually(() => listedOf(Order)).toEqual(['a'])
    await working.stop()
    await Order.retryRun('a', { settled: true })
    await Order.retryRun('a')
    expect(await listedOf(Order)).toEqual([])
    if ((await Order.findRun('a')).status === 'waiting') await Order.resume('a', 'delivered')
    expect({ log, listed: await listedOf(Order) }).toEqual({ log: ['mail'], listed: [] })
  })

  test('a run that is settled starts again, with none of its old problems', async () => {
    const { Order, bank } = await withFailedRefund(open())
    await Order.retryRun('a', { settled: true })
    bank.isDown = false
    const { rollbackErrors } = await Order.retryRun('a', { restart: true })
    expect({ rollbackErrors, charges: bank.of('charge').length }).toEqual({ rollbackErrors: [], charges: 2 })
  })

  test('a run with nothing to settle stays as it is', async () => {
    const { flow, backend } = open()
    const Order = flow((chain) => chain.waitFor('paid'))
    await Order.perform({}, { uid: 'a' })
    const before = await backend.read('a')
    expect((await Order.retryRun('a', { settled: true })).status).toBe('waiting')
    expect(await backend.read('a')).toEqual(before)
  })

  test('a run that is busy, or stuck, is refused with the reason', async () => {
    const [started, released] = [gate(), gate()]
    async function connect(context) {
      started.open()
      await released.opened
      context.socket = () => {}
    }
    const Order = open().flow((chain) => chain.then(connect).waitFor('paid'))
    const running = caught(Order.perform({}, { uid: 'a' }))
    await started.opened
    const busy = await caught(Order.retryRun('a', { settled: true }))
    released.open()
    await running
    expect([busy, await caught(Order.retryRun('a', { settled: true }))]).toMatchObject([
      { code: 'cannot_settle', message: expect.stringContaining('a process is running it') },
      { code: 'cannot_settle', message: expect.stringContaining('stuck with `unserialisable`') },
    ])
  })
})

test('`settled` must be a boolean, and cannot go with `restart`', async () => {
  const { Order } = await withFailedRefund(world())
  for (const options of [{ settled: 'yes' }, { settled: true, restart: true }])
    expect((await caught(Order.retryRun('a', options))).code).toBe('bad_option')
  expect(await listedOf(Order)).toEqual(['a'])
})

test('`runs settle` does the same, without the code of the flow', async () => {
  const file = scratchFile()
  const here = world(undefined, sqliteStore(file))
  const { Order } = await withFailedRefund(here)
  expect(await runCommand(['runs', 'settle', 'a', '--store', file])).toMatchObject({ code: 0 })
  expect(await listedOf(Order)).toEqual([])
  expect(await pruned(here, Order)).toBe(true)
})

test('`runs settle` says so if there is no such run', async () => {
  const file = scratchFile()
  await withFailedRefund(world(undefined, sqliteStore(file)))
  expect(await runCommand(['runs', 'settle', 'b', '--store', file])).toEqual({
    code: 1,
    text: expect.stringContaining('has no run b'),
  })
})

test('`runs settle` says when there is nothing to settle, and `runs show` has the settled step', async () => {
  const file = scratchFile()
  await withFailedRefund(world(undefined, sqliteStore(file)))
  const run = async (...words) => (await runCommand(['runs', ...words, 'a', '--store', file])).text
  expect([await run('settle'), await run('settle')]).toEqual(['Settled a.', 'The run a has nothing to settle.'])
  expect(JSON.parse(await run('settle', '--json'))).toEqual({ settled: false })
  expect(JSON.parse(await run('show', '--json'))).toMatchObject({
    rollbackErrors: [],
    steps: expect.arrayContaining([expect.objectContaining({ state: 'settled' })]),
  })
})

test('a run that 1.0 ended with a failed rollback is settled in its own format', async () => {
  const file = scratchFile()
  const { backend } = world(undefined, sqliteStore(file))
  const head = { action: 'perform', rollbackErrors: [{ name: 'Error', message: 'No refund' }] }
  const state = JSON.stringify({ format: 1, head, data: [0] })
  const mailbox = JSON.stringify({ format: 1, token: 1, attempts: 1, letters: [], seen: [] })
  await backend.insert({ uid: 'a', flow: 'order', parent: null, status: 'failure', state, mailbox, wakeAt: null }, 0)
  await pause(3)
  expect(await backend.prune({ age: 0 })).toBe(0)
  await runCommand(['runs', 'settle', 'a', '--store', file])
  expect(JSON.parse((await backend.read('a')).state)).toEqual({
    format: 1,
    head: { ...head, rollbackErrors: [] },
    data: [0],
  })
  await pause(3)
  expect(await backend.prune({ age: 0 })).toBe(1)
})
