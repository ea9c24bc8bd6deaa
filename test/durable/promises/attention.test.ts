import { expect, test } from 'vitest'
import { caught, failing, gate, pause, throwing } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

class Receipt {}

const keepReceipt = (context) => {
  context.receipt = new Receipt()
}

onEveryStore((open) => {
  /** Lets the worker do all that falls due in the next ten hours. A run that sleeps shows when it has. */
  async function workThrough({ App, worker, clock, statusOf }, Flow) {
    class Marker extends App {
      static perform = this.action().sleep('1h')
    }
    const working = worker([Flow, Marker], { concurrency: 1 })
    for (let hour = 0; hour < 10; hour++) {
      const { uid } = await Marker.perform()
      await clock.advance('1h')
      await statusOf(Marker, uid).toBe('success')
    }
    await working.stop()
  }

  test('a charge that keeps a class instance before a wait runs once, and the run is stuck until a cancel refunds it', async () => {
    const shop = open()
    const { flow, note, log, reported } = shop
    const Order = flow((chain) => chain.then(note('charge', keepReceipt), { rollback: note('refund') }).waitFor('paid'))
    expect((await caught(Order.perform({}, { uid: 'order' }))).code).toBe('unserialisable')
    await workThrough(shop, Order)
    expect(log).toEqual(['charge'])
    expect((await Order.findRun('order')).stuck).toEqual({
      code: 'unserialisable',
      message: expect.stringContaining('receipt'),
    })
    expect(reported.map(({ code }) => code)).toEqual(['unserialisable'])

    for (const _ of ['once', 'again']) {
      const { status, stuck, rollbackErrors } = await Order.cancelRun('order')
      expect([status, stuck, rollbackErrors, log]).toEqual(['cancelled', undefined, [], ['charge', 'refund']])
    }
  })

  test('a charge that keeps a class instance as the last step runs once, and the run ends without that key', async () => {
    const shop = open()
    const { flow, note, log, reported } = shop
    const Order = flow((chain) => chain.waitFor('paid').then(note('charge', keepReceipt), { rollback: note('refund') }))
    const { uid } = await Order.perform({ total: 5 })
    expect((await Order.resume(uid, 'paid')).context.receipt).toBeInstanceOf(Receipt)
    await workThrough(shop, Order)
    const { status, context } = await Order.cancelRun(uid)
    expect([status, { ...context }, log]).toEqual(['success', { total: 5 }, ['charge']])
    expect(reported.map(({ message }) => message)).toEqual([expect.stringContaining('receipt')])
  })

  test('a run is listed with a doubt that its rollback has settled, if the store could not take that', async () => {
    const shop = open()
    const taps = { failsNextSave: false }
    const store = shop.through((proceed, method) => {
      if (method !== 'update' || !taps.failsNextSave) return proceed()
      taps.failsNextSave = false
      throw new Error('The connection was lost')
    })
    const started = gate()
    const charge = () => started.open() || gate().opened
    const rollback = () => {
      taps.failsNextSave = true
    }
    const Order = shop.charged((chain) =>
      chain.checkpoint().then(charge, { name: 'ship', rollback, rollbackOn: 'start' }),
    )
    Order.perform({}, { uid: 'order' }).catch(() => {})
    await started.opened
    await shop.edit('order', () => ({ lease: 0 }))
    expect((await caught(Order.cancelRun('order', { store }))).code).toBe('store_failed')
    const { runs } = await Order.listRuns({ attention: true })
    expect(runs.map(({ inDoubt }) => inDoubt)).toEqual([['Organizer > ship']])
  })

  test('a refund that throws under a worker is reported, listed, and kept by a prune', async () => {
    const { flow, note, clock, backend, reported, worker, statusOf } = open()
    const refusal = new Error('The bank refused the refund')
    const Order = flow((chain) =>
      chain
        .then(note('charge'), { rollback: throwing(refusal) })
        .sleep('1h')
        .then(failing),
    )
    const { uid } = await Order.perform()
    await clock.advance('1h')
    const working = worker(Order)
    await statusOf(Order, uid).toBe('failure')
    await working.stop()
    expect(reported).toEqual([refusal])

    await pause(3)
    expect(await backend.prune({ age: 0 })).toBe(0)
    expect((await Order.findRun(uid)).rollbackErrors).toMatchObject([{ message: refusal.message }])
    expect(await backend.prune({ age: 0, force: true })).toBe(1)
  })

  /** A charge that takes 60 ms by the flow's clock, with a timeout of 20 ms. */
  async function timedOut(options, build = (chain) => chain) {
    const shop = open()
    const [started, answered] = [gate(), gate()]
    async function charge() {
      started.open()
      await answered.opened
      shop.log.push('charge')
    }
    const Order = shop.flow((chain) =>
      build(chain.checkpoint().then(charge, { timeout: '20ms', rollback: shop.note('refund'), ...options })),
    )
    const calling = Order.perform({}, { uid: 'order' }).catch((error) => error)
    await started.opened
    await shop.clock.advance('20ms')
    const answer = await calling
    await shop.clock.advance('40ms')
    answered.open()
    await eventually(() => shop.log).toContain('charge')
    return { ...shop, answer, stored: await Order.findRun('order') }
  }

  const listed = [expect.stringMatching(/ > charge$/)]

  test('a charge that outlasts its timeout is in doubt, in the result and in the store', async () => {
    const { answer, stored, log, backend } = await timedOut({}, (chain) => chain.rescueFrom(() => {}))
    expect([answer.status, answer.inDoubt, stored.inDoubt, log]).toEqual(['failure', listed, listed, ['charge']])
    await pause(3)
    expect(await backend.prune({ age: 0 })).toBe(0)
  })

  test('a charge in doubt is reported when the call rejects', async () => {
    const { answer, stored, reported } = await timedOut()
    expect([answer.name, stored.inDoubt]).toEqual(['TimeoutError', listed])
    expect(reported).toMatchObject([{ code: 'in_doubt', message: expect.stringContaining(stored.inDoubt[0]) }])
  })

  test("with rollbackOn 'start' such a charge is refunded in its turn, and again when it ends", async () => {
    const { stored, log } = await timedOut({ rollbackOn: 'start' })
    await eventually(() => log).toEqual(['refund', 'charge', 'refund'])
    expect(stored.inDoubt).toEqual([])
  })
})
