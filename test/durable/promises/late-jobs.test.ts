import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { gate } from '../../support/helpers.js'
import { eventually, unfollowed } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

async function doubtsOf(Flow) {
  const { runs } = await Flow.listRuns({ attention: true })
  return runs.flatMap(({ inDoubt }) => inDoubt)
}

const timed = (chain) => chain.waitFor('charged', { timeout: '5s', onTimeout: function invoice() {} })
const timeOut = ({ clock }) => clock.advance('5s')
const andWait = (chain) => chain.waitFor('delivered')
const listed = [expect.stringContaining('charged')]

onEveryStore((open) => {
  /** A run whose job is in the middle of its charge. `land()` resolves when the job has ended. */
  async function charging(rest, { hasRollback = true, charge = () => {} } = {}) {
    const shop = open()
    const [started, landed] = [gate(), gate()]
    async function slowCharge(context, flow) {
      started.open()
      await landed.opened
      charge(context, flow)
    }
    const Charge = Interactor.action(slowCharge, hasRollback ? { rollback: shop.note('refund') } : {})
    const Order = shop.flow((chain) => rest(chain.async(Charge, { continueFrom: 'charged' }), shop))
    await Order.perform({}, { uid: 'a' })
    const worker = shop.worker(Order, { clock: unfollowed(shop.clock) })
    await started.opened
    async function land() {
      landed.open()
      const jobs = async () => (await shop.backend.list({ limit: 10 })).filter(({ parent }) => parent)
      await eventually(async () => (await jobs()).some(({ status }) => status === 'running')).toBe(false)
    }
    return { ...shop, Order, land, stopWorker: worker.stop }
  }

  async function payAnotherWay(wait, pass, rest = (chain) => chain, options = {}) {
    const run = await charging((chain, { note }) => rest(wait(chain).then(note('ship'))), options)
    await pass(run)
    await eventually(() => run.log).toContain('ship')
    await run.Order.findRun('a', { wait: '10s' })
    await run.land()
    return run
  }

  describe('a job with a rollback that charges after its wait has passed is in doubt', () => {
    test('when the run has succeeded', async () => {
      const { Order, reported } = await payAnotherWay(timed, timeOut)
      expect({
        status: (await Order.findRun('a')).status,
        doubts: await doubtsOf(Order),
        reported: reported.map(({ code }) => code),
      }).toEqual({ status: 'success', doubts: listed, reported: ['in_doubt'] })
    })

    test('when the run has terminated', async () => {
      const { Order } = await payAnotherWay(timed, timeOut, (chain) => chain.then((_, flow) => flow.terminate()))
      expect(await doubtsOf(Order)).toEqual(listed)
    })

    test('when the run is at a later wait, and succeeds after that', async () => {
      const { Order } = await payAnotherWay(timed, timeOut, andWait)
      await eventually(() => doubtsOf(Order)).toEqual(listed)
      await Order.resume('a', 'delivered')
      await Order.findRun('a', { wait: '10s' })
      expect(await doubtsOf(Order)).toEqual(listed)
    })

    test('when another signal of `any` came first', async () => {
      const { Order } = await payAnotherWay(
        (chain) => chain.waitFor({ any: ['charged', 'paid in cash'] }),
        ({ Order }) => Order.resume('a', 'paid in cash'),
      )
      expect(await doubtsOf(Order)).toEqual(listed)
    })

    test('when it answers while the run is paying the other way', async () => {
      const [started, paid] = [gate(), gate()]
      function invoice() {
        started.open()
        return paid.opened
      }
      const run = await charging((chain) => chain.waitFor('charged', { timeout: '5s', onTimeout: invoice }))
      await timeOut(run)
      await started.opened
      await run.land()
      paid.open()
      await run.statusOf(run.Order, 'a').toBe('success')
      expect(await doubtsOf(run.Order)).toEqual(listed)
    })
  })

  test('a late job is no longer in doubt once its run has rolled it back', async () => {
    const { Order, log, stopWorker } = await payAnotherWay(timed, timeOut, andWait)
    await eventually(() => doubtsOf(Order)).toEqual(listed)
    await stopWorker()
    const { inDoubt } = await Order.cancelRun('a')
    expect({ inDoubt, log }).toEqual({ inDoubt: [], log: ['ship', 'refund'] })
  })

  test('a late job that a person has settled is still rolled back with its run', async () => {
    const { Order, log, stopWorker } = await payAnotherWay(timed, timeOut, andWait)
    await eventually(() => doubtsOf(Order)).toEqual(listed)
    await stopWorker()
    await Order.retryRun('a', { settled: true })
    expect(await doubtsOf(Order)).toEqual([])
    await Order.cancelRun('a')
    expect(log).toEqual(['ship', 'refund'])
  })

  test.each([
    ['has no rollback', { hasRollback: false }],
    ['fails', { charge: (_, flow) => flow.fail('Declined') }],
  ])('a late job that %s needs no attention', async (_, options) => {
    const { Order } = await payAnotherWay(timed, timeOut, undefined, options)
    expect((await Order.listRuns({ attention: true })).runs).toEqual([])
  })

  test('a job whose run never waited for it is not late', async () => {
    const { Order, land } = await charging((chain) => chain)
    await land()
    expect(await doubtsOf(Order)).toEqual([])
  })
})
