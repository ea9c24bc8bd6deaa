import { expect, test } from 'vitest'
import { failing, gate, organize, undoable } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

onEveryStore((open) => {
  test("a job's answer that comes after its wait has timed out is dropped, and the next item gets its own", async () => {
    const { flow, log, clock, worker, statusOf } = open()
    const gates = { ann: gate(), bob: gate() }
    const asked = []
    async function lookUp(context) {
      asked.push(context.item)
      await gates[context.item].opened
      context.account = `the account of ${context.item}`
    }
    const Pay = organize((chain) =>
      chain
        .async(lookUp, { continueFrom: 'found' })
        .waitFor('found', { timeout: '5s', onTimeout: () => {} })
        .then(({ item, account }) => log.push(`${item}: ${account ?? 'not paid'}`)),
    )
    const Payroll = flow((chain) => chain.each('people', Pay))
    const { uid } = await Payroll.perform({ people: ['ann', 'bob'] })
    const first = worker(Payroll, { concurrency: 1 })
    await eventually(() => asked).toEqual(['ann'])
    // With its one slot held, this worker takes nothing more, and has stopped once the first job has answered.
    const answered = first.stop()
    worker(Payroll)
    await clock.advance('5s')
    await eventually(() => asked).toEqual(['ann', 'bob'])
    gates.ann.open()
    await answered
    gates.bob.open()
    await statusOf(Payroll, uid).toBe('success')
    expect(log).toEqual(['ann: not paid', 'bob: the account of bob'])
  })

  test.each([
    ['is cancelled', (Order) => Order.cancelRun('stopped'), 'cancelled'],
    ['fails', (Order) => Order.resume('stopped', 'refused'), 'failure'],
  ])('a job that has not started when its run %s never starts', async (_, stop, status) => {
    const { charged, log, clock, worker } = open()
    const ship = ({ order }) => log.push(`ship ${order}`)
    const Order = charged((chain) => chain.async(ship, { durable: true }).waitFor('refused').then(failing))
    await Order.perform({ order: 'stopped' }, { uid: 'stopped' })
    expect((await stop(Order)).status).toBe(status)
    // Work is done oldest first, so the worker has passed the first job by the time it does this one.
    await clock.advance('1s')
    await Order.perform({ order: 'later' })
    const working = worker(Order, { concurrency: 1 })
    await eventually(() => log).toContain('ship later')
    await working.stop()
    expect(log).toEqual(['charge', 'refund', 'charge', 'ship later'])
  })

  test("a finished job's class rolls back in its turn when the run later fails", async () => {
    const { flow, log, worker } = open()
    const [Reserve, Charge, Pack] = ['Reserve', 'Charge', 'Pack'].map((name) => undoable(log, name))
    const Order = flow((chain) =>
      chain.then(Reserve).async(Charge, { continueFrom: 'charged' }).waitFor('charged').then(Pack).then(failing),
    )
    const { uid } = await Order.perform()
    worker(Order)
    await eventually(async () => (await Order.findRun(uid)).status).toBe('failure')
    expect(log).toEqual(['Reserve', 'Charge', 'Pack', 'undo Pack', 'undo Charge', 'undo Reserve'])
  })

  test('a failed run that had a job can be pruned, and started again with its uid', async () => {
    const { flow, note, log, backend, worker, statusOf } = open()
    const Order = flow((chain) =>
      chain
        .async(note('job'), { continueFrom: 'done' })
        .waitFor('done')
        .branch(failing, { when: (context) => context.isRefused }),
    )
    const first = worker(Order)
    await Order.perform({ isRefused: true }, { uid: 'order' })
    await statusOf(Order, 'order').toBe('failure')
    await first.stop()
    await eventually(() =>
      backend.prune({ status: 'failure', age: 0 }).then(() => Order.findRun('order')),
    ).toBeUndefined()

    await Order.perform({ isRefused: false }, { uid: 'order' })
    worker(Order)
    await statusOf(Order, 'order').toBe('success')
    expect(log).toEqual(['job', 'job'])
  })
})
