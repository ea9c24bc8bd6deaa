import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { caught, gate } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

class User {
  constructor(readonly id) {}
}

const listedOf = async (Flow) => (await Flow.listRuns({ attention: true })).runs.map(({ uid }) => uid)

async function passHours({ clock }, hours) {
  for (let hour = 0; hour < hours; hour++) await clock.advance('1h')
}

function userCodec() {
  const users = { isDeleted: false, isLocked: false, isDown: false, calls: 0 }
  const refuseIf = (isRefused, message) => {
    users.calls++
    if (isRefused || users.isDown) throw new Error(message)
  }
  const codec = {
    name: 'user',
    match: User,
    store(user) {
      refuseIf(users.isLocked && user.id === 8, 'The user is locked')
      return user.id
    },
    fetch(id) {
      refuseIf(users.isDeleted, 'No such user')
      return new User(id)
    },
  }
  return { users, codec }
}

onEveryStore((open) => {
  describe('a run whose codec keeps failing', () => {
    async function withUser(pause) {
      const { users, codec } = userCodec()
      const shop = open({ codecs: [codec] })
      const Order = shop.charged((chain) => pause(chain).then(shop.note('ship')))
      await Order.perform({ user: new User(7) }, { uid: 'a' })
      return { ...shop, Order, users }
    }

    async function stuckUnderWorker() {
      const shop = await withUser((chain) => chain.sleep('1h'))
      shop.users.isDeleted = true
      shop.worker(shop.Order)
      await passHours(shop, 12)
      return shop
    }

    test('is left alone by the worker in the end', async () => {
      const shop = await stuckUnderWorker()
      const { calls } = shop.users
      await passHours(shop, 3)
      expect(shop.users.calls).toBe(calls)
    })

    test('is stuck, and listed', async () => {
      const { Order } = await stuckUnderWorker()
      expect(await listedOf(Order)).toEqual(['a'])
      expect((await Order.findRun('a')).stuck).toMatchObject({ code: 'codec_failed' })
    })

    test('can be cancelled, with its rollbacks', async () => {
      const { Order, log } = await stuckUnderWorker()
      const { status } = await Order.cancelRun('a')
      expect({ status, log }).toEqual({ status: 'cancelled', log: ['charge', 'refund'] })
    })

    test('goes on with retryRun when the record is back', async () => {
      const { Order, users, log } = await stuckUnderWorker()
      expect(await listedOf(Order)).toEqual(['a'])
      users.isDeleted = false
      const { status } = await Order.retryRun('a')
      expect({ status, log, listed: await listedOf(Order) }).toEqual({
        status: 'success',
        log: ['charge', 'ship'],
        listed: [],
      })
    })

    test('is listed when it is a signal that meets the fault', async () => {
      const shop = await withUser((chain) => chain.waitFor('paid'))
      const { Order, users } = shop
      users.isDeleted = true
      expect((await caught(Order.resume('a', 'paid', {}, { deliveryId: 'payment' }))).code).toBe('codec_failed')
      shop.worker(Order)
      await passHours(shop, 12)
      expect(await listedOf(Order)).toEqual(['a'])
    })

    test('is listed when it is `store` that keeps throwing', async () => {
      const addReferrer = (context) => {
        context.referrer = new User(8)
      }
      const shop = await withUser((chain) => chain.sleep('1h').then(addReferrer).waitFor('paid'))
      shop.users.isLocked = true
      shop.worker(shop.Order)
      await passHours(shop, 12)
      expect(await listedOf(shop.Order)).toEqual(['a'])
    })

    test('is listed within a minute, and still goes on by itself after an outage of hours', async () => {
      const shop = await withUser((chain) => chain.sleep('1s'))
      const { Order, users, clock, reported } = shop
      users.isDown = true
      shop.worker(Order)
      await clock.advance('1m')
      expect(await listedOf(Order)).toEqual(['a'])
      await passHours(shop, 3)
      users.isDown = false
      await passHours(shop, 1)
      expect({
        status: (await Order.findRun('a')).status,
        listed: await listedOf(Order),
        toldStuck: reported.filter(({ message }) => message.includes('is stuck')).length,
      }).toEqual({ status: 'success', listed: [], toldStuck: 1 })
    })

    test('is listed after repeated signals that have no deliveryId, with no worker', async () => {
      const { Order, users } = await withUser((chain) => chain.waitFor('paid'))
      users.isDeleted = true
      for (let left = 5; left > 0; left--) await caught(Order.resume('a', 'paid'))
      expect(await listedOf(Order)).toEqual(['a'])
      users.isDeleted = false
      expect(await Order.resume('a', 'paid')).toMatchObject({ status: 'success', delivery: 'applied' })
    })

    test('is listed when it is an early signal that meets the fault, and keeps that signal', async () => {
      const { Order, users, worker, clock } = await withUser((chain) => chain.waitFor('paid').waitFor('packed'))
      users.isDeleted = true
      expect((await caught(Order.resume('a', 'packed', {}, { deliveryId: 'parcel' }))).code).toBe('codec_failed')
      worker(Order)
      await clock.advance('1m')
      expect(await listedOf(Order)).toEqual(['a'])
      users.isDeleted = false
      expect((await Order.resume('a', 'paid')).status).toBe('success')
    })

    async function withRefundThatReads() {
      const { users, codec } = userCodec()
      const shop = open({ codecs: [codec] })
      const refund = ({ user }) => shop.log.push(`refund ${user.id}`)
      class Order extends shop.App.receive('user') {
        static perform = this.action(shop.note('charge'), { rollback: refund }).sleep('1s')
        onCancel() {
          shop.log.push('apologise')
        }
      }
      await Order.perform({ user: new User(7) }, { uid: 'a' })
      return { ...shop, Order, users }
    }

    test('is not cancelled without its values for a short outage', async () => {
      const { Order, users, log, worker, clock } = await withRefundThatReads()
      users.isDown = true
      expect((await caught(Order.cancelRun('a'))).code).toBe('codec_failed')
      worker(Order)
      await clock.advance('5m')
      users.isDown = false
      await clock.advance('10m')
      expect({ log, listed: await listedOf(Order) }).toEqual({ log: ['charge', 'refund 7', 'apologise'], listed: [] })
    })

    test('lists the rollback that needs the value, which retryRun runs once that is back', async () => {
      const { Order, users, log, worker, clock } = await withRefundThatReads()
      users.isDeleted = true
      worker(Order)
      await clock.advance('1m')
      await Order.cancelRun('a')
      expect(await Order.findRun('a')).toMatchObject({
        status: 'cancelled',
        stuck: undefined,
        rollbackErrors: [{ code: 'codec_failed' }],
      })
      users.isDeleted = false
      const { context, rollbackErrors } = await Order.retryRun('a')
      expect({ context, rollbackErrors, log }).toEqual({
        context: { user: new User(7) },
        rollbackErrors: [],
        log: ['charge', 'apologise', 'refund 7'],
      })
    })

    test('can be cancelled in a loop over values that are gone', async () => {
      const { users, codec } = userCodec()
      const { charged, flow, worker, clock, log } = open({ codecs: [codec] })
      const Remind = flow((chain) => chain.sleep('1s'))
      const Order = charged((chain) => chain.each('users', Remind, { as: 'user' }))
      await Order.perform({ users: [new User(1), new User(2)] }, { uid: 'a' })
      users.isDeleted = true
      worker(Order)
      await clock.advance('1m')
      const { status } = await Order.cancelRun('a')
      expect({ status, log }).toEqual({ status: 'cancelled', log: ['charge', 'refund'] })
    })

    test('can be cancelled before its first wait, although a contract is about the value', async () => {
      const { users, codec } = userCodec()
      const { App, worker, clock, log, note } = open({ codecs: [codec] })
      const addReferrer = (context) => {
        context.referrer = new User(8)
      }
      class Order extends App.receive('user', z.instanceof(User)).provide('referrer') {
        static perform = this.action(note('charge'), { rollback: note('refund') })
          .then(addReferrer)
          .waitFor('paid')
        onCancel() {
          log.push('apologise')
        }
      }
      users.isLocked = true
      await caught(Order.perform({ user: new User(7) }, { uid: 'a' }))
      users.isDeleted = true
      worker(Order)
      await clock.advance('1m')
      const { status } = await Order.cancelRun('a')
      expect({ status, log }).toEqual({ status: 'cancelled', log: ['charge', 'refund', 'apologise'] })
    })
  })

  describe('a codec whose `store` throws for a short while', () => {
    test('costs neither a job nor the ending a value that it had stored before', async () => {
      const { users, codec } = userCodec()
      const { flow, worker, log, reported } = open({ codecs: [codec] })
      const goDown = () => {
        users.isDown = true
      }
      const mail = ({ user }) => log.push(`mail ${user.id}`)
      const Order = flow((chain) => chain.then(goDown).async(mail, { durable: true }))
      await Order.perform({ user: new User(7) }, { uid: 'a' })
      users.isDown = false
      worker(Order)
      await eventually(() => log).toEqual(['mail 7'])
      expect((await Order.findRun('a')).context).toEqual({ user: new User(7) })
      expect(reported.at(-1).message).toContain('keeps what was last stored of `user`')
    })

    test('costs a rollback none either, if the run is cancelled before it has saved its wait', async () => {
      const { users, codec } = userCodec()
      const { flow, log } = open({ codecs: [codec] })
      const charge = () => {
        users.isDown = true
      }
      const refund = ({ user }) => log.push(`refund ${user.id}`)
      const Order = flow((chain) => chain.then(charge, { rollback: refund }).waitFor('paid'))
      expect((await caught(Order.perform({ user: new User(7) }, { uid: 'a' }))).code).toBe('codec_failed')
      users.isDown = false
      const { rollbackErrors } = await Order.cancelRun('a')
      expect({ rollbackErrors, log }).toEqual({ rollbackErrors: [], log: ['refund 7'] })
    })
  })

  describe('a job whose codec keeps failing', () => {
    async function stuckJob({ isAwaited }) {
      const { users, codec } = userCodec()
      const shop = open({ codecs: [codec] })
      const mail = ({ user }) => void shop.log.push(`mail ${user.id}`)
      const Order = shop.charged((chain) =>
        isAwaited
          ? chain.async(mail, { durable: true, continueFrom: 'mailed' }).waitFor('mailed')
          : chain.async(mail, { durable: true }),
      )
      await Order.perform({ user: new User(7) }, { uid: 'a' })
      users.isDeleted = true
      const working = shop.worker(Order)
      await passHours(shop, 8)
      const { calls } = users
      await passHours(shop, 2)
      expect(users.calls).toBe(calls)
      await working.stop()
      expect(await listedOf(Order)).toEqual(['a'])
      expect((await Order.findRun('a')).stuck).toMatchObject({ code: 'codec_failed' })
      return { ...shop, Order, users }
    }

    test.each([true, false])('lists its run, and retryRun goes on with it (awaited: %s)', async (isAwaited) => {
      const { Order, users, log, backend } = await stuckJob({ isAwaited })
      users.isDeleted = false
      const { status } = await Order.retryRun('a')
      expect({ status, log, listed: await listedOf(Order), wakeAt: (await backend.read('a')).wakeAt }).toEqual({
        status: 'success',
        log: ['charge', 'mail 7'],
        listed: [],
        wakeAt: null,
      })
    })

    test('is cancelled with its run', async () => {
      const { Order, log, backend } = await stuckJob({ isAwaited: true })
      await Order.cancelRun('a')
      expect({ log, listed: await listedOf(Order), rows: await backend.list({ limit: 5 }) }).toMatchObject({
        log: ['charge', 'refund'],
        listed: [],
        rows: Array(2).fill({ status: 'cancelled', wakeAt: null }),
      })
    })

    test('keeps a run that has ended from a prune, until settling ends it', async () => {
      const { Order, users, log, backend } = await stuckJob({ isAwaited: false })
      expect(await backend.prune({ age: 0 })).toBe(0)
      users.isDeleted = false
      expect((await Order.retryRun('a', { settled: true })).status).toBe('success')
      await Order.retryRun('a')
      expect({ log, listed: await listedOf(Order) }).toEqual({ log: ['charge'], listed: [] })
      await eventually(() => backend.prune({ age: 0 })).toBe(2)
    })
  })

  test('a refused job of a run that has ended says to settle that run, which ends the job', async () => {
    const { flow, note, log, worker, reported } = open()
    const Before = flow((chain) => chain.async(note('mail'), { durable: true, name: 'mail' }))
    const After = flow((chain) => chain.checkpoint())
    await Before.perform({}, { uid: 'a' })
    worker(After)
    await eventually(() => reported.length).toBe(1)
    expect(reported[0]).toMatchObject({ code: 'flow_changed', message: expect.stringContaining('`settled: true`') })
    expect(await listedOf(After)).toEqual(['a'])
    const { status, stuck } = await After.retryRun('a', { settled: true })
    expect({ status, stuck, log, listed: await listedOf(After) }).toEqual({ status: 'success', log: [], listed: [] })
  })

  test('a worker that has lost its lease does not call a run stuck for its own codec fault', async () => {
    const [started, stall] = [gate(), gate()]
    const { codec } = userCodec()
    const fetch = async () => {
      started.open()
      await stall.opened
      throw new Error('No such user')
    }
    const shop = open({ codecs: [{ ...codec, fetch }] })
    const Order = shop.flow((chain) => chain.checkpoint())
    await Order.performLater(
      { user: new User(7) },
      { uid: 'a', store: shop.through((go) => go(), { codecs: [codec] }) },
    )
    const working = shop.worker(Order, { retry: { attempts: 1 }, concurrency: 1 })
    await started.opened
    await shop.edit('a', () => ({ lease: 0 }))
    await Order.perform({}, { uid: 'a', store: shop.through((go) => go(), { codecs: [codec] }) })
    stall.open()
    await working.stop()
    expect(shop.reported.map(({ code, message }) => ({ code, isStuck: message.includes('is stuck') }))).toEqual([
      { code: 'codec_failed', isStuck: false },
    ])
  })

  describe('a job that is refused with flow_changed', () => {
    async function refusedJob() {
      const shop = open()
      const [Before, After] = ['old', 'new'].map((name) =>
        shop.charged((chain) => chain.async(shop.note(name), { durable: true, name }).waitFor('paid')),
      )
      await Before.perform({}, { uid: 'a' })
      const working = shop.worker(After)
      await shop.clock.advance('5m')
      await working.stop()
      expect({ listed: await listedOf(After), reported: shop.reported }).toMatchObject({
        listed: ['a'],
        reported: [{ code: 'flow_changed' }],
      })
      return { ...shop, Before, After }
    }

    test('goes on by itself when the old code is back, and its run leaves the list', async () => {
      const { Before, worker, clock, log, backend } = await refusedJob()
      worker(Before)
      await clock.advance('2m')
      const marked = await backend.listRuns({ attention: true, limit: 1 })
      expect({ log, marked }).toEqual({ log: ['charge', 'old'], marked: [] })
    })

    test('is cancelled with its run on the new code', async () => {
      const { After, log, backend } = await refusedJob()
      const { status } = await After.cancelRun('a')
      const marked = await backend.listRuns({ attention: true, limit: 1 })
      expect({ status, log, marked }).toEqual({ status: 'cancelled', log: ['charge', 'refund'], marked: [] })
    })
  })

  describe('a run that is refused with flow_changed', () => {
    async function deployedOver(pause) {
      const shop = open()
      const [Before, After] = ['old', 'new'].map((name) => shop.charged((chain) => pause(chain, name)))
      await Before.perform({}, { uid: 'a' })
      return { ...shop, Before, After }
    }

    async function refusedByWorker() {
      const shop = await deployedOver((chain, name) => chain.sleep('1h', { name }))
      const working = shop.worker(shop.After)
      await passHours(shop, 2)
      await eventually(() => shop.reported.map(({ code }) => code)).toContain('flow_changed')
      await working.stop()
      return shop
    }

    test('by two workers at once is reported once', async () => {
      const shop = await deployedOver((chain, name) => chain.sleep('1h', { name }))
      const [bothHaveRead, marks] = [gate(), []]
      const store = shop.through(async (proceed, method) => {
        if (method === 'update' && marks.push(method) === 2) bothHaveRead.open()
        if (method === 'update') await bothHaveRead.opened
        return proceed()
      })
      await shop.clock.advance('1h')
      const workers = [1, 2].map(() => shop.worker(shop.After, { store }))
      await bothHaveRead.opened
      await Promise.all(workers.map((worker) => worker.stop()))
      expect(shop.reported.map(({ code }) => code)).toEqual(['flow_changed'])
    })

    test('is reported once when its job answers, and gets that answer when the old code is back', async () => {
      const shop = await deployedOver((chain, name) =>
        chain.async(() => {}, { continueFrom: 'done' }).waitFor('done', { name }),
      )
      const working = shop.worker(shop.After, { retry: { attempts: 1 } })
      await shop.clock.advance('10m')
      await working.stop()
      expect({ listed: await listedOf(shop.After), reported: shop.reported.map(({ code }) => code) }).toEqual({
        listed: ['a'],
        reported: ['flow_changed'],
      })
      shop.worker(shop.Before, { retry: { attempts: 1 } })
      await shop.clock.advance('2m')
      expect((await shop.Before.findRun('a')).status).toBe('success')
    })

    test('stays listed if its stalled holder then gives it back', async () => {
      const [shop, started, stall] = [open(), gate(), gate()]
      const slow = () => started.open() || stall.opened
      const [Before, After] = ['old', 'new'].map((name) =>
        shop.flow((chain) => chain.sleep(0, { name }).then(slow).checkpoint()),
      )
      await Before.performLater({}, { uid: 'a' })
      const stalled = shop.worker(Before, { concurrency: 1 })
      await started.opened
      await shop.edit('a', () => ({ lease: 0 }))
      expect((await caught(After.perform({}, { uid: 'a' }))).code).toBe('flow_changed')
      await stalled.stop({ timeout: 0 })
      expect(await listedOf(After)).toEqual(['a'])
    })

    test('by a worker is listed', async () => {
      expect(await listedOf((await refusedByWorker()).After)).toEqual(['a'])
    })

    test('by a resume is listed', async () => {
      const { After } = await deployedOver((chain, name) => chain.waitFor('paid', { name }))
      expect((await caught(After.resume('a', 'paid'))).code).toBe('flow_changed')
      expect(await listedOf(After)).toEqual(['a'])
    })

    test('by a cancel is listed, and a second cancel rolls it back', async () => {
      const { After, log } = await deployedOver((chain, name) => chain.waitFor('paid', { name }))
      expect((await caught(After.cancelRun('a'))).code).toBe('flow_changed')
      expect(await listedOf(After)).toEqual(['a'])
      const { status } = await After.cancelRun('a')
      expect({ status, log }).toEqual({ status: 'cancelled', log: ['charge', 'refund'] })
    })

    test('for an action that is gone is listed as unreadable, and an empty chain of that name cancels it', async () => {
      const { App, note } = open()
      const deploy = (build) => {
        class Deployed extends App {
          static uniqueId = 'order'
          static refund = build?.(this.action())
        }
        return Deployed
      }
      await deploy((chain) => chain.then(note('hold'), { rollback() {} }).waitFor('paid')).refund({}, { uid: 'a' })
      const Without = deploy()
      expect((await caught(Without.resume('a', 'paid'))).code).toBe('flow_changed')
      expect((await Without.listRuns({ attention: true })).unreadable).toMatchObject([{ uid: 'a' }])
      expect(await deploy((chain) => chain).cancelRun('a')).toMatchObject({
        status: 'cancelled',
        rollbackErrors: [{ code: 'flow_changed' }],
      })
    })

    test('takes the signal when it is sent again to the old code', async () => {
      const { Before, After } = await deployedOver((chain, name) => chain.waitFor('paid', { name }).waitFor('sent'))
      await caught(After.resume('a', 'paid'))
      const { delivery } = await Before.resume('a', 'paid')
      expect({ delivery, listed: await listedOf(Before) }).toEqual({ delivery: 'applied', listed: [] })
    })

    test('can be cancelled on the new code, with its rollbacks', async () => {
      const { After, log } = await refusedByWorker()
      const { status } = await After.cancelRun('a')
      expect({ status, log, listed: await listedOf(After) }).toEqual({
        status: 'cancelled',
        log: ['charge', 'refund'],
        listed: [],
      })
    })

    test('goes on by itself, and leaves the list, when the old code is back', async () => {
      const shop = await refusedByWorker()
      const { Before, After } = shop
      expect(await listedOf(After)).toEqual(['a'])
      shop.worker(Before)
      await passHours(shop, 2)
      expect({ status: (await Before.findRun('a')).status, listed: await listedOf(Before) }).toEqual({
        status: 'success',
        listed: [],
      })
    })
  })
})
