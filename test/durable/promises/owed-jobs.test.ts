import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { onEveryStore } from './shop.js'

const soon = (read) => expect.poll(read, { timeout: 2000, interval: 5 })

const listedOf = async (Flow) => (await Flow.listRuns({ attention: true })).runs.map(({ uid }) => uid)

onEveryStore((open) => {
  describe('a job that terminates after a step with a rollback', () => {
    async function start(build) {
      const shop = open()
      const Book = Interactor.action(shop.note('book'), { rollback: shop.note('unbook') }).terminate()
      const Order = shop.charged((chain) => build(chain, Book))
      await Order.perform({}, { uid: 'a' })
      shop.worker(Order)
      return { ...shop, Order }
    }
    const thenWaits = (chain, Book) => chain.async(Book, { durable: true, name: 'courier' }).waitFor('delivered')
    const listed = { log: ['charge', 'book', 'refund'], inDoubt: ['Organizer > courier'], listed: ['a'], reports: 1 }
    const outcomeOf = async ({ Order, log, reported }) => ({
      log,
      inDoubt: (await Order.findRun('a')).inDoubt,
      listed: await listedOf(Order),
      reports: reported.filter(({ code }) => code === 'in_doubt').length,
    })

    test('is in doubt when its wait fails the run', async () => {
      const shop = await start((chain, Book) =>
        chain.async(Book, { continueFrom: 'booked', name: 'courier' }).waitFor('booked'),
      )
      await shop.clock.advance('1m')
      expect(await outcomeOf(shop)).toEqual(listed)
    })

    test('is in doubt when its run is cancelled later, and not before', async () => {
      const shop = await start(thenWaits)
      await shop.clock.advance('1m')
      expect(await listedOf(shop.Order)).toEqual([])
      expect((await shop.Order.cancelRun('a')).inDoubt).toEqual(listed.inDoubt)
      expect(await outcomeOf(shop)).toEqual(listed)
    })

    test('is in doubt when its run is cancelled just before its end is saved', async () => {
      const shop = open()
      const Book = Interactor.action(shop.note('book'), { rollback: shop.note('unbook') }).terminate()
      const Order = shop.charged((chain) => thenWaits(chain, Book))
      await Order.perform({}, { uid: 'a' })
      const store = shop.through(async (proceed, method, args) => {
        if (method === 'update' && args.some((arg) => arg?.status === 'terminated')) await Order.cancelRun('a')
        return proceed()
      })
      shop.worker(Order, { store })
      await soon(() => outcomeOf({ ...shop, Order })).toEqual(listed)
    })

    test('is not listed when its run succeeds', async () => {
      const shop = await start(thenWaits)
      await shop.clock.advance('1m')
      await shop.Order.resume('a', 'delivered')
      expect(await outcomeOf(shop)).toEqual({ log: ['charge', 'book'], inDoubt: [], listed: [], reports: 0 })
    })

    test('is in doubt among many jobs, which a run forgets once they have ended', async () => {
      const shop = await start((chain, Book) => {
        let jobs = chain.async(Book, { durable: true, name: 'courier' })
        for (let n = 0; n < 21; n++) jobs = jobs.async((_, flow) => flow.terminate(), { durable: true, name: `${n}` })
        return jobs.waitFor('packed').waitFor('delivered')
      })
      await shop.clock.advance('1m')
      await shop.Order.resume('a', 'packed')
      await shop.Order.cancelRun('a')
      expect(await outcomeOf(shop)).toEqual(listed)
    })

    describe('and that a backend has pruned before its run', () => {
      const withoutJobs = ({ through }) =>
        through((proceed, method, [uid]) => (method === 'read' && uid.startsWith('a.') ? undefined : proceed()))

      test('is in doubt when its run is cancelled', async () => {
        const shop = await start(thenWaits)
        await shop.clock.advance('1m')
        expect(await listedOf(shop.Order)).toEqual([])
        const { inDoubt } = await shop.Order.cancelRun('a', { store: withoutJobs(shop) })
        expect(inDoubt).toEqual(listed.inDoubt)
        expect(await outcomeOf(shop)).toEqual(listed)
      })

      test('is the only one in doubt among many pruned jobs', async () => {
        const shop = await start((chain, Book) => {
          let jobs = chain.async(Book, { durable: true, name: 'courier' })
          for (let count = 0; count < 22; count++) jobs = jobs.async(() => {}, { durable: true })
          return jobs.waitFor('packed').waitFor('delivered')
        })
        await shop.clock.advance('1m')
        const store = withoutJobs(shop)
        await shop.Order.resume('a', 'packed', {}, { store })
        await shop.Order.cancelRun('a', { store })
        expect(await outcomeOf(shop)).toEqual(listed)
      })

      test('is not mistaken for a pruned job that succeeded', async () => {
        const shop = await start((chain, Book) =>
          thenWaits(
            chain.async(() => {}, { durable: true }),
            Book,
          ),
        )
        await shop.clock.advance('1m')
        await shop.Order.cancelRun('a', { store: withoutJobs(shop) })
        expect(await outcomeOf(shop)).toEqual(listed)
      })
    })
  })

  describe('a run whose rollback made a job that has failed for good', () => {
    async function withFailedRefund() {
      const { flow, note, log, worker, clock } = open()
      const bank = { isDown: true }
      const refund = (_, job) => (bank.isDown ? job.fail('The bank is down') : void log.push('refund'))
      const rollback = Interactor.action().async(refund, { durable: true })
      const Order = flow((chain) =>
        chain.then(note('charge'), { rollback }).then((_, run) => void (bank.isDown && run.fail('Sold out'))),
      )
      await Order.perform({}, { uid: 'a' })
      worker(Order)
      await clock.advance('1m')
      bank.isDown = false
      return { Order, log }
    }

    test('has that job in doubt after a restart', async () => {
      const { Order } = await withFailedRefund()
      const { status, inDoubt } = await Order.retryRun('a', { restart: true })
      expect({ status, inDoubt, listed: await listedOf(Order) }).toEqual({
        status: 'success',
        inDoubt: [expect.any(String)],
        listed: ['a'],
      })
    })

    test('can have that job run again before a restart', async () => {
      const { Order, log } = await withFailedRefund()
      await Order.retryRun('a')
      await Order.retryRun('a', { restart: true })
      expect(log).toEqual(['charge', 'refund', 'charge'])
    })

    test('is restarted once it is settled', async () => {
      const { Order, log } = await withFailedRefund()
      await Order.retryRun('a', { settled: true })
      const { status } = await Order.retryRun('a', { restart: true })
      expect({ status, log }).toEqual({ status: 'success', log: ['charge', 'charge'] })
    })
  })

  test.each([
    [
      'rollback',
      (chain, call) =>
        chain
          .then(() => {}, { rollback: call })
          .checkpoint()
          .fail(),
    ],
    ['job', (chain, call) => chain.async(call, { durable: true })],
  ])('a %s whose inner run has thrown is repaired by a restart of that run, and then a retry', async (_, build) => {
    const { App, flow, log, worker, clock } = open()
    const bank = { isDown: true }
    class Refund extends App.configure({ save: 'steps' }) {
      static perform = this.action(() => {
        if (bank.isDown) throw new Error('The bank is down')
        log.push('refund')
      })
    }
    const Order = flow((chain) => build(chain, (_, step) => Refund.performOrThrow({}, { uid: step.idempotencyKey })))
    await Order.perform({}, { uid: 'order-1' })
    worker(Order, { retry: { attempts: 1 } })
    await clock.advance('1m')
    bank.isDown = false
    await Order.retryRun('order-1')
    expect({ log, listed: await listedOf(Order) }).toEqual({ log: [], listed: ['order-1'] })

    const { runs } = await Refund.listRuns({ status: 'failure' })
    expect(runs.map(({ uid }) => uid)).toEqual([expect.stringMatching(/^order-1/)])
    await Refund.retryRun(runs[0].uid, { restart: true })
    await Order.retryRun('order-1')
    expect({ log, listed: await listedOf(Order) }).toEqual({ log: ['refund'], listed: [] })
  })
})
