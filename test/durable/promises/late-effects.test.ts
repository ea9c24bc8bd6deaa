import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../../src/index.js'
import { caught, gate, interactor, organize, throwing } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

/** A bank whose charge lands only at `land()`, whatever its signal says. A refund of nothing does nothing. */
function slowBank() {
  const [started, landed] = [gate(), gate()]
  const bank = {
    held: 0,
    charges: 0,
    started: started.opened,
    land: landed.open,
    async charge() {
      started.open()
      await landed.opened
      bank.held++
      bank.charges++
    },
    refund() {
      bank.held = 0
    },
  }
  return bank
}

async function doubtsOf(Flow) {
  const { runs } = await Flow.listRuns({ attention: true })
  return runs.flatMap(({ inDoubt }) => inDoubt)
}

const soon = (read) => expect.poll(read, { timeout: 2000, interval: 5 })

onEveryStore((open) => {
  describe("a charge with rollbackOn 'start' that lands after another process has rolled it back", () => {
    function order({ flow }, bank) {
      return flow((chain) => chain.checkpoint().then(bank.charge, { rollback: bank.refund, rollbackOn: 'start' }))
    }

    async function cancelElsewhereAndLand({ through }, Order, bank) {
      const store = through((proceed) => proceed())
      expect((await Order.cancelRun('a', { store })).status).toBe('cancelled')
      bank.land()
      await eventually(() => bank.charges).toBe(1)
    }

    const fateOf = async (Order, bank) =>
      bank.held === 0 || (await doubtsOf(Order)).length > 0 ? 'refunded or in doubt' : 'kept, and not listed'

    test('is refunded or in doubt, if its process had stalled', async () => {
      const [shop, bank] = [open(), slowBank()]
      const Order = order(shop, bank)
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      await cancelElsewhereAndLand(shop, Order, bank)
      expect((await stalled).code).toBe('lease_lost')
      await soon(() => fateOf(Order, bank)).toBe('refunded or in doubt')
    })

    test('is refunded or in doubt, if its worker had been stopped', async () => {
      const [shop, bank] = [open(), slowBank()]
      const Order = order(shop, bank)
      await Order.performLater({}, { uid: 'a' })
      const working = shop.worker(Order)
      await bank.started
      await working.stop({ timeout: 0 })
      await cancelElsewhereAndLand(shop, Order, bank)
      await soon(() => fateOf(Order, bank)).toBe('refunded or in doubt')
    })

    test('is in doubt on its run, if it is in a job whose worker had been stopped', async () => {
      const [shop, bank] = [open(), slowBank()]
      const Charge = Interactor.action(bank.charge, { rollback: bank.refund, rollbackOn: 'start' })
      const Order = shop.flow((chain) => chain.async(Charge, { continueFrom: 'charged' }).waitFor('charged'))
      await Order.perform({}, { uid: 'a' })
      const working = shop.worker(Order)
      await bank.started
      await working.stop({ timeout: 0 })
      await cancelElsewhereAndLand(shop, Order, bank)
      await soon(() => doubtsOf(Order)).toEqual([expect.stringMatching(/charge$/)])
    })

    test('is listed without taking the run from a `retryRun` that is refunding it', async () => {
      const [shop, bank, refunding] = [open(), slowBank(), gate()]
      const refunds = [throwing(new Error('The bank is busy')), () => refunding.open() || stalled]
      const rollback = () => refunds.shift()()
      const Order = shop.flow((chain) => chain.checkpoint().then(bank.charge, { rollback, rollbackOn: 'start' }))
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      await Order.cancelRun('a', { store: shop.through((proceed) => proceed()) })
      const retrying = Order.retryRun('a')
      await refunding.opened
      bank.land()
      expect(await retrying).toMatchObject({ rollbackErrors: [], inDoubt: ['Organizer > charge'] })
    })

    test('is in doubt on the run that has been started again in its place', async () => {
      const [shop, bank] = [open(), slowBank()]
      let calls = 0
      const charge = () => (++calls === 1 ? bank.charge() : undefined)
      const Order = order(shop, { ...bank, charge })
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      const store = shop.through((proceed) => proceed())
      await Order.cancelRun('a', { store })
      expect(await Order.retryRun('a', { restart: true, store })).toMatchObject({ status: 'success', inDoubt: [] })
      bank.land()
      await stalled
      await soon(() => doubtsOf(Order)).toEqual(['Organizer > charge'])
    })

    /** The first charge stalls, and lands after another process has taken the run as far as it goes. */
    async function overtaken(build, again) {
      const [shop, bank] = [open(), slowBank()]
      let calls = 0
      const charge = () => (++calls === 1 ? bank.charge() : again())
      const Order = shop.flow((chain) =>
        build(chain.checkpoint(), charge, { rollback: bank.refund, rollbackOn: 'start' }),
      )
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      const { status } = await Order.perform({}, { uid: 'a', store: shop.through((proceed) => proceed()) })
      bank.land()
      await stalled
      return { status, doubts: await doubtsOf(Order), reported: shop.reported.map(({ code }) => code) }
    }
    const inDoubt = { doubts: ['Organizer > charge'], reported: ['in_doubt'] }
    const settled = { doubts: [], reported: [] }
    const ENDINGS = [
      ['success', (chain) => chain],
      ['waiting', (chain) => chain.waitFor('delivered')],
    ]

    test.each(ENDINGS)('is in doubt if the run has recovered from it, and is at %s', async (status, rest) => {
      const build = (chain, charge, undo) => rest(chain.then(charge, { ...undo, recover: true }))
      expect(await overtaken(build, throwing(new Error('Declined')))).toEqual({ status, ...inDoubt })
    })

    test.each(ENDINGS)(
      'is in no doubt if it was repeated, not rolled back, and the run is at %s',
      async (status, rest) => {
        const build = (chain, charge, undo) => rest(chain.then(charge, undo))
        expect(await overtaken(build, () => {})).toEqual({ status, ...settled })
      },
    )

    test('is in doubt if it was rolled back with an attempt before it, and ran again with a new key', async () => {
      const [shop, bank] = [open(), slowBank()]
      const charges = [bank.charge, () => {}]
      const checks = [() => {}, throwing(new Error('Busy')), () => {}]
      const Reserve = Interactor.action(() => {}, { rollback() {} }).then(() => checks.shift()())
      const build = (chain) =>
        chain
          .checkpoint()
          .then(Reserve, { retry: { attempts: 2, delay: 0 } })
          .then(() => charges.shift()(), { name: 'charge', rollback: bank.refund, rollbackOn: 'start' })
      // Only the default mode goes back into an attempt that has finished.
      const Order = organize(build, shop.App.configure({ save: 'waits' }))
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      const { status } = await Order.perform({}, { uid: 'a', store: shop.through((proceed) => proceed()) })
      bank.land()
      await stalled
      expect({ status, doubts: await doubtsOf(Order) }).toEqual({ status: 'success', doubts: ['Organizer > charge'] })
    })

    test('is in no doubt if it had landed, and was saved, before its process stalled', async () => {
      const [shop, bank] = [open(), slowBank()]
      const Order = shop.flow((chain) =>
        chain
          .checkpoint()
          .then(shop.note('charge'), { rollback: shop.note('refund'), rollbackOn: 'start' })
          .then(bank.charge),
      )
      const stalled = caught(Order.perform({}, { uid: 'a' }))
      await bank.started
      await shop.edit('a', () => ({ lease: 0 }))
      await cancelElsewhereAndLand(shop, Order, bank)
      await stalled
      expect({ log: shop.log, doubts: await doubtsOf(Order) }).toEqual({ log: ['charge', 'refund'], doubts: [] })
    })
  })

  test('a charge that lands after its timeout and its rollback is in doubt, if the second rollback fails', async () => {
    const [shop, bank] = [open(), slowBank()]
    const rollback = () => bank.held > 0 && throwing(new Error('The bank is busy'))()
    const Order = shop.flow((chain) =>
      chain.checkpoint().then(bank.charge, { rollback, rollbackOn: 'start', timeout: '5s' }),
    )
    const running = caught(Order.perform({}, { uid: 'a' }))
    await bank.started
    await shop.clock.advance('5s')
    await running
    bank.land()
    await soon(() => doubtsOf(Order)).toEqual(['Organizer > charge'])
  })

  describe('a step with a rollback that ends, and breaks its `provide` contract, is in doubt', () => {
    const giveNumber = (context) => {
      context.receipt = 5
    }
    const Receipted = Interactor.provide('receipt', z.string())
    const withMethod = (Base, body) =>
      class extends interactor(Base, body) {
        rollback() {}
      }

    test.each([
      ['with a rollback() method', withMethod(Receipted, giveNumber), {}, 'failure'],
      ['with a `rollback` option', interactor(Receipted, giveNumber), { rollback() {} }, 'failure'],
      ['when it gives no output', withMethod(Receipted, () => {}), {}, 'failure'],
      ['when the run recovers', withMethod(Receipted, giveNumber), { recover: true }, 'success'],
    ])('%s', async (_, Charge, options, status) => {
      const Order = open().flow((chain) => chain.checkpoint().then(Charge, { name: 'charge', ...options }))
      await Order.perform({}, { uid: 'a' }).catch((error) => expect(error.name).toBe('ContractError'))
      expect({ status: (await Order.findRun('a')).status, doubts: await doubtsOf(Order) }).toEqual({
        status,
        doubts: ['Organizer > charge'],
      })
    })
  })
})
