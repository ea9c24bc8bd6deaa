import { describe, expect, test } from 'vitest'
import { runCommand } from '../../../src/cli/program.js'
import { Interactor } from '../../../src/index.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { caught, gate, pause, throwing } from '../../support/helpers.js'
import { eventually, scratchFile, world } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

const soon = (read) => expect.poll(read, { timeout: 2000, interval: 5 })

const listedOf = async (Flow) => (await Flow.listRuns({ attention: true })).runs.map(({ uid }) => uid)

onEveryStore((open) => {
  /** A run whose job has failed for good. The mail server is up again by the end. */
  async function withFailedJob(goWrong, rest = (chain) => chain) {
    const shop = open()
    const mail = { isDown: true, keys: [], sent: 0 }
    function sendMail(context, flow) {
      mail.keys.push(flow.idempotencyKey)
      if (mail.isDown) return goWrong(context, flow)
      mail.sent++
    }
    const Order = shop.charged((chain) => rest(chain.async(sendMail, { durable: true })))
    await Order.perform({}, { uid: 'a' })
    shop.worker(Order, { retry: { attempts: 2, delay: '1s' } })
    await shop.clock.advance('1m')
    await eventually(() => shop.reported.length).toBeGreaterThan(0)
    mail.isDown = false
    return { ...shop, Order, mail }
  }
  const down = throwing(new Error('The mail server is down'))

  describe.each([
    ['has used up its attempts', down],
    ['has failed without throwing', (_, flow) => flow.fail('No such mailbox')],
  ])('a job that %s after its run has succeeded', (_, goWrong) => {
    test('puts the run in the attention list, and keeps it from a prune', async () => {
      const { Order, backend } = await withFailedJob(goWrong)
      await soon(() => listedOf(Order)).toEqual(['a'])
      await pause(3)
      await backend.prune({ age: 0 })
      expect((await Order.findRun('a'))?.status).toBe('success')
    })

    test('is run again by retryRun, once and with the key that it had', async () => {
      const { Order, mail, log } = await withFailedJob(goWrong)
      await Order.retryRun('a')
      await soon(() => mail.sent).toBe(1)
      await soon(() => listedOf(Order)).toEqual([])
      const { status } = await Order.retryRun('a')
      expect({ status, log, sent: mail.sent, keys: new Set(mail.keys).size }).toEqual({
        status: 'success',
        log: ['charge'],
        sent: 1,
        keys: 1,
      })
    })
  })

  test('retryRun tells of a failed job that a backend has pruned, and the run stays listed', async () => {
    const { Order, through, reported, mail } = await withFailedJob(down)
    await soon(() => listedOf(Order)).toEqual(['a'])
    const store = through((proceed, method, [uid]) =>
      method === 'read' && uid.startsWith('a.') ? undefined : proceed(),
    )
    await Order.retryRun('a', { store })
    expect({ code: reported.at(-1).code, sent: mail.sent, listed: await listedOf(Order) }).toEqual({
      code: 'unknown_run',
      sent: 0,
      listed: ['a'],
    })
  })

  test('a job that fails again under retryRun stays listed', async () => {
    const { Order, mail, clock } = await withFailedJob(down)
    const tries = mail.keys.length
    mail.isDown = true
    await Order.retryRun('a')
    await clock.advance('1m')
    await soon(() => mail.keys.length).toBeGreaterThan(tries)
    await soon(() => listedOf(Order)).toEqual(['a'])
  })

  test('a run that waits while its job fails for good is listed, and can be cancelled', async () => {
    const { Order, log } = await withFailedJob(down, (chain) => chain.waitFor('delivered'))
    await soon(() => listedOf(Order)).toEqual(['a'])
    const { status } = await Order.cancelRun('a')
    expect({ status, log }).toEqual({ status: 'cancelled', log: ['charge', 'refund'] })
  })

  test('a run that has rolled back no longer lists its failed job, and does not run it again', async () => {
    const { Order, mail } = await withFailedJob(down, (chain) => chain.waitFor('delivered'))
    await Order.cancelRun('a')
    await Order.retryRun('a')
    expect({ listed: await listedOf(Order), sent: mail.sent }).toEqual({ listed: [], sent: 0 })
  })

  test('a run that waits leaves the list when its job has run again, and does not come back at its end', async () => {
    const { Order, mail, backend } = await withFailedJob(down, (chain) => chain.waitFor('delivered'))
    expect((await Order.retryRun('a')).status).toBe('waiting')
    expect(await backend.listRuns({ attention: true, limit: 1 })).toEqual([])
    await Order.resume('a', 'delivered')
    expect({ listed: await listedOf(Order), sent: mail.sent }).toEqual({ listed: [], sent: 1 })
  })

  test('a job can fail under retryRun more than once, and calls at the same time run it once', async () => {
    const { Order, mail } = await withFailedJob(down)
    mail.isDown = true
    await Order.retryRun('a')
    await Order.retryRun('a')
    mail.isDown = false
    await Promise.all([Order.retryRun('a'), Order.retryRun('a')])
    expect({ listed: await listedOf(Order), keys: mail.keys }).toEqual({
      listed: [],
      keys: Array(5).fill(mail.keys[0]),
    })
  })

  test.each([
    ['has ended', (chain) => chain],
    ['waits', (chain) => chain.waitFor('delivered')],
  ])('a failed job is not listed or run again once it is settled on a run that %s', async (_, rest) => {
    const { Order, mail } = await withFailedJob(down, rest)
    await Order.retryRun('a', { settled: true })
    await Order.retryRun('a')
    expect({ listed: await listedOf(Order), sent: mail.sent }).toEqual({ listed: [], sent: 0 })
  })

  test('a job that terminates or cancels itself has not failed', async () => {
    for (const verb of ['terminate', 'cancel']) {
      const { Order } = await withFailedJob((_, flow) => flow[verb]())
      expect(await listedOf(Order)).toEqual([])
    }
  })

  /** A job that books a courier, which can be undone, and then prints a label. */
  function shipping() {
    const shop = open()
    const state = { isPrinterDown: true, isCourierDown: false, booked: [], printed: [] }
    const book = (_, flow) => void state.booked.push(flow.idempotencyKey)
    function unbook() {
      if (state.isCourierDown) throw new Error('The courier is down')
      shop.log.push('unbook')
    }
    function print({ address }, flow) {
      state.printed.push([address, flow.idempotencyKey])
      if (state.isPrinterDown) flow.fail('The printer is down')
    }
    const Ship = Interactor.action(book, { rollback: unbook }).then(print)
    async function start(build) {
      const Order = shop.flow(build)
      await Order.perform({ address: 'Oslo' }, { uid: 'a' })
      shop.worker(Order)
      await shop.clock.advance('1m')
      state.isPrinterDown = false
      return Order
    }
    return { ...shop, state, Ship, start }
  }

  test('a job runs again on the context that it had, and only the steps that it rolled back have new keys', async () => {
    const { state, Ship, start, backend } = shipping()
    const Order = await start((chain) => chain.async(Ship, { durable: true }))
    await Order.retryRun('a')
    expect({ bookings: new Set(state.booked).size, printed: state.printed }).toEqual({
      bookings: 2,
      printed: Array(2).fill(['Oslo', state.printed[0][1]]),
    })
    await pause(3)
    await backend.prune({ age: 0 })
    expect(await backend.list({ limit: 10 })).toEqual([])
  })

  test('a job does not run again until its failed rollback has succeeded', async () => {
    const { state, Ship, start, log } = shipping()
    state.isCourierDown = true
    const Order = await start((chain) => chain.async(Ship, { durable: true }))
    await Order.retryRun('a')
    expect(state.booked).toHaveLength(1)
    state.isCourierDown = false
    await Order.retryRun('a')
    expect({ log, bookings: new Set(state.booked).size, listed: await listedOf(Order) }).toEqual({
      log: ['unbook'],
      bookings: 2,
      listed: [],
    })
  })

  describe.each([0, 1, 2, 3, 4])('two calls of retryRun, one of which stalls after %i more store calls', (count) => {
    /** A store that stalls at the `count`th call after `isCounting()` has become true, until `goOn()`. */
    function stalling({ through }, left, isCounting = () => true) {
      const [reached, released] = [gate(), gate()]
      const store = through(async (proceed) => {
        if (isCounting() && left-- === 0) {
          reached.open()
          await released.opened
        }
        return proceed()
      })
      return { store, reached: reached.opened, goOn: released.open }
    }

    async function withFailedRollback() {
      const shop = shipping()
      shop.state.isCourierDown = true
      const Order = await shop.start((chain) => chain.async(shop.Ship, { durable: true }))
      shop.state.isCourierDown = false
      return { ...shop, Order }
    }

    test('leave no rollback listed that has succeeded', async () => {
      const shop = await withFailedRollback()
      const { Order, log } = shop
      let updates = 0
      const [holding, redone, letGo] = [gate(), gate(), gate()]
      // The first call holds the job while the second starts, and stalls as soon as it has let go of it.
      const first = Order.retryRun('a', {
        store: shop.through(async (proceed, method, [uid, , change]) => {
          const outcome = await proceed()
          if (method !== 'update' || uid === 'a') return outcome
          if (++updates === 1) await (holding.open() ?? second.reached)
          if (change.lease === 0) await (redone.open() ?? letGo.opened)
          return outcome
        }),
      })
      const second = stalling(shop, count)
      await holding.opened
      const retrying = Order.retryRun('a', { store: second.store })
      await redone.opened
      second.goOn()
      await retrying
      letGo.open()
      await first
      expect({ log, listed: await listedOf(Order) }).toEqual({ log: ['unbook'], listed: [] })
    })

    test('lose no rollback that has failed anew', async () => {
      const shop = await withFailedRollback()
      const { Order, log, state } = shop
      const first = stalling(shop, count + 1, () => log.includes('unbook'))
      const retrying = Order.retryRun('a', { store: first.store })
      await first.reached
      Object.assign(state, { isCourierDown: true, isPrinterDown: true })
      await Order.retryRun('a')
      first.goOn()
      await retrying
      const { rollbackErrors } = await Order.findRun('a')
      expect({ bookings: state.booked.length, errors: rollbackErrors.length }).toEqual({ bookings: 2, errors: 1 })
    })
  })

  test('a job that has run again is rolled back with its run', async () => {
    const { Ship, start, log } = shipping()
    const Order = await start((chain) => chain.async(Ship, { durable: true }).waitFor('delivered'))
    await Order.retryRun('a')
    await Order.cancelRun('a')
    expect(log).toEqual(['unbook', 'unbook'])
  })

  test('the failed job of a handler is listed and run again, although its run has failed', async () => {
    const { state, Ship, start } = shipping()
    const sendBack = Interactor.action().async(Ship, { durable: true })
    const Order = await start((chain) => chain.checkpoint().fail().failure(sendBack))
    expect(await listedOf(Order)).toEqual(['a'])
    await Order.retryRun('a')
    expect({ listed: await listedOf(Order), prints: state.printed.length }).toEqual({ listed: [], prints: 2 })
  })

  test('a job that fails its wait is not listed', async () => {
    const { Ship, start } = shipping()
    const Order = await start((chain) => chain.async(Ship, { continueFrom: 'shipped' }).waitFor('shipped'))
    expect({ status: (await Order.findRun('a')).status, listed: await listedOf(Order) }).toEqual({
      status: 'failure',
      listed: [],
    })
  })

  test('a job with a signal is listed if its run ends without coming to the wait', async () => {
    const { state, Ship, start } = shipping()
    const stop = (_, flow) => flow.terminate()
    const Order = await start((chain) =>
      chain.async(Ship, { continueFrom: 'shipped' }).waitFor('paid').then(stop).waitFor('shipped'),
    )
    await Order.resume('a', 'paid')
    expect(await listedOf(Order)).toEqual(['a'])
    await Order.retryRun('a')
    expect({ listed: await listedOf(Order), prints: state.printed.length }).toEqual({ listed: [], prints: 2 })
  })

  test('a job that today’s flow lacks is refused, and stays listed', async () => {
    const { Ship, start, flow } = shipping()
    const Order = await start((chain) => chain.async(Ship, { durable: true }))
    const Changed = flow((chain) => chain.checkpoint())
    expect((await caught(Changed.retryRun('a'))).code).toBe('flow_changed')
    expect(await listedOf(Order)).toEqual(['a'])
  })
})

test('`runs show` names a failed job, and the row of the job says why it failed', async () => {
  const file = scratchFile()
  const { flow, worker, clock } = world(undefined, sqliteStore(file))
  const runs = async (...words) => (await runCommand(['runs', ...words, '--store', file])).text
  const sendMail = throwing(new Error('The mail server is down'))
  const Order = flow((chain) => chain.async(sendMail, { durable: true, name: 'mail' }))
  await Order.perform({}, { uid: 'a' })
  worker(Order, { retry: { attempts: 1 } })
  await clock.advance('1m')
  expect(await runs('list', '--attention')).toContain('needs attention: job failed')
  const [, job] = /failed jobs +Organizer > mail \((.+)\)/.exec(await runs('show', 'a'))
  expect(await runs('show', job)).toContain('The mail server is down')
})
