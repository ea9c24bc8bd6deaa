import { describe, test } from 'vitest'
import { newDatabase } from '../support/postgres.js'
import { openShop } from './shop.js'

const database = await newDatabase()

const KILLED = { died: 'SIGKILL' }
const UNFINISHED = /running|waiting/

describe.concurrent.each([
  ['SQLite with startWorker', 'waits'],
  ['SQLite with startWorker', 'steps'],
  ['Postgres with startBullWorker', 'waits'],
  ['Postgres with startBullWorker', 'steps'],
])('on %s, saving %s', (setting, save) => {
  const open = (context) => ({
    ...openShop(context, { source: setting.startsWith('SQLite') ? 'flows.db' : database, save }),
    expect: context.expect,
  })

  /** Has a new process work until the run's status is no longer `pending`, and gives the result then. */
  async function recover({ start, eventually }, flow, pending = UNFINISHED) {
    const worker = await start()
    await worker.call('work')
    await eventually(async () => (await worker.call('findRun', flow, 'run')).status).not.toMatch(pending)
    await worker.call('stop')
    return worker.call('findRun', flow, 'run')
  }

  test.for([
    ['in its refund', 'refund', 2],
    ['after its refund', 'apologise', 1],
  ])('a run that is killed %s ends as a failure, and ships nothing', async ([, point, refundCalls], context) => {
    const shop = open(context)
    const { victim, books, calls, expect } = shop
    const first = await victim({ 'book carrier': ['throw'], [point]: ['kill'] })
    await first.call('perform', 'Order', 'run')
    expect(await first.call('resume', 'Order', 'run', 'paid')).toEqual(KILLED)
    const result = await recover(shop, 'Order')
    expect([result.status, books()]).toEqual(['failure', ['charge', 'book carrier', 'refund', 'apologise']])
    expect(calls().filter((name) => name === 'refund')).toHaveLength(refundCalls)
    expect(result).toMatchObject({ inDoubt: [], rollbackErrors: [] })
  })

  test.for([
    ['throws', ['freeze', 'throw']],
    ['returns', ['freeze']],
  ])(
    'a holder that was frozen past its lease does nothing when it wakes and its step %s',
    async ([, faults], context) => {
      const shop = open(context)
      const { victim, eventually, calls, expect } = shop
      const holder = await victim({ 'book carrier': faults })
      await holder.call('perform', 'Order', 'run')
      const resuming = holder.call('resume', 'Order', 'run', 'paid')
      await eventually(calls).toContain('book carrier')
      expect((await recover(shop, 'Order')).status).toBe('success')
      holder.signal('SIGCONT')
      expect([await resuming, calls()]).toEqual([
        { rejected: 'lease_lost' },
        ['charge', 'book carrier', 'book carrier', 'ship'],
      ])
      expect((await holder.call('findRun', 'Order', 'run')).status).toBe('success')
    },
  )

  test.for(['a worker', 'the next cancelRun'])(
    'a run that crashed after a charge and is cancelled is refunded by %s, with no forward step',
    async (finisher, context) => {
      const shop = open(context)
      const { start, victim, eventually, calls, expect } = shop
      const [first, other] = await Promise.all([victim({ pack: ['kill'] }), start()])
      expect(await first.call('perform', 'Express', 'run')).toEqual(KILLED)
      const cancel = async () => (await other.call('cancelRun', 'Express', 'run')).status
      if (finisher === 'a worker') await cancel().then(() => recover(shop, 'Express'))
      else await eventually(cancel).not.toMatch(UNFINISHED)
      const { status } = await other.call('findRun', 'Express', 'run')
      expect([status, calls()]).toEqual(['cancelled', ['charge', 'pack', 'refund']])
    },
  )

  test('a charge in a branch is not forgotten when the condition has changed after a crash', async (context) => {
    const shop = open(context)
    const { victim, calls, expect } = shop
    const first = await victim({ pack: ['kill'] }, { byCard: true })
    expect(await first.call('perform', 'Choice', 'run')).toEqual(KILLED)
    const { status } = await recover(shop, 'Choice', /running/)
    // A run that saves its steps has saved its choice too, and keeps to it.
    const secondPass = save === 'steps' ? ['pack'] : ['invoice', 'pack', 'refund']
    expect([status, calls()]).toEqual(['waiting', ['charge', 'pack', ...secondPass]])
    await (await shop.start()).call('cancelRun', 'Choice', 'run')
    expect(calls().filter((name) => name === 'refund')).toHaveLength(1)
  })

  test('a run that kills each worker is given up and can be cancelled, and the work beside it succeeds', async (context) => {
    const { start, victim, eventually, calls, errors, expect } = open(context)
    const count = (name) => calls().filter((other) => other === name).length
    const healthy = ['HealthyRun', 'HealthyRun', 'HealthyJob', 'HealthyJob'].map((flow, index) => [
      flow,
      `well${index}`,
    ])
    const client = await start()
    for (const run of healthy) await client.call('perform', ...run)
    const work = async (faults) => {
      const worker = await victim({ healthy: faults, poison: ['kill'] })
      await worker.call('work', { retry: { attempts: 2, delay: '10ms' } })
      return worker
    }
    // The first worker dies with all the healthy work in hand.
    let worker = await work(['hang'])
    await eventually(() => count('healthy')).toBeGreaterThanOrEqual(healthy.length)
    await client.call('perform', 'Poison', 'run')

    const isSettled = async () => {
      for (const run of healthy) if (UNFINISHED.test((await client.call('findRun', ...run)).status)) return false
      return Boolean((await client.call('findRun', 'Poison', 'run')).stuck)
    }
    await eventually(async () => {
      if (await Promise.race([worker.died, false])) worker = await work(['dawdle'])
      return count('poison') > 2 || isSettled()
    }).toBe(true)
    expect(count('poison')).toBe(2)
    await worker.call('stop')
    for (const run of healthy) expect((await client.call('findRun', ...run)).status).toBe('success')
    expect((await client.call('findRun', 'Poison', 'run')).stuck.code).toBe('keeps_crashing')
    expect(errors().filter((code) => code === 'keeps_crashing')).toHaveLength(1)

    const { status } = await client.call('cancelRun', 'Poison', 'run')
    expect([status, count('charge'), count('refund'), count('poison')]).toEqual(['cancelled', 1, 1, 2])
  })

  test('a job does not start after its run was cancelled', async (context) => {
    const { start, eventually, calls, expect } = open(context)
    const [client, worker] = await Promise.all([start(), start()])
    await client.call('perform', 'ShipLater', 'run')
    expect((await client.call('cancelRun', 'ShipLater', 'run')).status).toBe('cancelled')
    // Work is done oldest first, so the worker has passed the first job by the time it does this one.
    await client.call('perform', 'HealthyJob', 'later')
    await worker.call('work', { concurrency: 1 })
    await eventually(async () => (await client.call('findRun', 'HealthyJob', 'later')).status).toBe('success')
    await worker.call('stop')
    expect(calls()).toEqual(['charge', 'refund', 'healthy'])
  })

  test("a job's charge is refunded when its run fails in another process, which is killed in the refund", async (context) => {
    const shop = open(context)
    const { start, victim, eventually, books, expect } = shop
    const [worker, other] = await Promise.all([start(), victim({ refund: ['kill'] })])
    await worker.call('perform', 'ChargeLater', 'run')
    await worker.call('work')
    await eventually(async () => (await worker.call('findRun', 'ChargeLater', 'run')).waitingFor).toEqual(['refused'])
    await worker.call('stop')
    expect(await other.call('resume', 'ChargeLater', 'run', 'refused')).toEqual(KILLED)
    expect([(await recover(shop, 'ChargeLater')).status, books()]).toEqual(['failure', ['charge', 'refund']])
  })
})
