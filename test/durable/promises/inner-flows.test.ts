import { describe, expect, test } from 'vitest'
import { gate, pause, throwing, untilAborted } from '../../support/helpers.js'
import { eventually, tapped, unfollowed } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

/** Ways in which a step calls a stored flow. */
const CALLS = {
  async performOrThrow(Payout, options) {
    const { context } = await Payout.performOrThrow({}, options)
    if (!context.receipt) throw new Error('The payout gave no receipt')
  },
  async perform(Payout, options, flow) {
    const { success } = await Payout.perform({}, options)
    if (!success) flow.fail('Not paid out')
  },
}

const asStep = (chain, payOut) => chain.then(payOut)
const forever = () => new Promise(() => {})
const withSignal = ({ signal }) => ({ signal })

onEveryStore((open) => {
  /** An order that reserves money, and then calls a stored payout. `firstSend` is what the payout's first try does. */
  function payouts({ call = CALLS.performOrThrow, firstSend = () => {}, optionsOf = () => ({}), place = asStep }) {
    const shop = open()
    const { flow, note } = shop
    const inner = { uid: undefined, sends: 0, isSending: gate() }
    function send(context, flow) {
      inner.isSending.open()
      context.receipt = 'sent'
      return ++inner.sends === 1 ? firstSend(context, flow) : undefined
    }
    const Payout = flow((chain) =>
      chain
        .checkpoint()
        .then(note('debit'), { rollback: note('refund') })
        .then(send),
    )
    async function payOut(_, flow) {
      inner.uid = flow.idempotencyKey
      await call(Payout, { uid: inner.uid, ...optionsOf(flow, shop) }, flow)
    }
    const Order = flow((chain) =>
      place(chain.checkpoint().then(note('reserve'), { rollback: note('release') }), payOut),
    )
    const flows = [Object.assign(Order, { uniqueId: 'order' }), Object.assign(Payout, { uniqueId: 'payout' })]
    const work = (more) => shop.worker(flows, { clock: unfollowed(shop.clock), ...more })

    /** Lets time pass until both runs have ended. */
    async function ending() {
      const hasEnded = async (Flow, uid) => !['running', 'waiting'].includes((await Flow.findRun(uid)).status)
      await eventually(async () => {
        await shop.clock.advance('1m')
        return (await hasEnded(Order, 'a')) && hasEnded(Payout, inner.uid)
      }).toBe(true)
      const [order, payout] = [await Order.findRun('a'), await Payout.findRun(inner.uid)]
      const undone = shop.log.filter((entry) => entry === 'release' || entry === 'refund')
      return { order: order.status, payout: payout.status, undone, inDoubt: order.inDoubt }
    }
    return { ...shop, Order, Payout, inner, work, ending }
  }

  const bothSucceed = { order: 'success', payout: 'success', undone: [], inDoubt: [] }

  describe.each(Object.keys(CALLS))('a step that calls a stored flow with %s', (name) => {
    const call = CALLS[name]

    test('gets the exception with its class, when the inner run has thrown it in another process', async () => {
      class Declined extends Error {}
      const shop = open()
      const [isCharging, uids] = [gate(), []]
      const decline = () => {
        if (uids.length > 1) throw new (class Expired extends Declined {})('No')
        uids.push('charged')
        isCharging.open()
        return forever()
      }
      const Card = Object.assign(
        shop.flow((chain) => chain.checkpoint().then(decline)),
        { uniqueId: 'card' },
      )
      const pay = (_, flow) => {
        uids[0] ??= flow.idempotencyKey
        return call(Card, { uid: flow.idempotencyKey }, flow)
      }
      const Order = shop.flow((chain) => chain.checkpoint().then(pay, { recover: { on: [Declined] } }))
      Order.perform({}, { uid: 'a' }).catch(() => {})
      await isCharging.opened
      await shop.edit(uids[0], () => ({ lease: 1 }))
      shop.worker([Card], { clock: unfollowed(shop.clock) })
      await eventually(async () => (await Card.findRun(uids[0])).status).toBe('failure')
      await shop.edit('a', () => ({ lease: 0 }))
      const { status, recovered } = await Order.perform({}, { uid: 'a' })
      expect({ status, recovered }).toMatchObject({ status: 'success', recovered: [{ messages: ['No'] }] })
    })

    test('gets a failure on its next attempt, when the first has had the exception', async () => {
      const shop = open()
      const Card = Object.assign(
        shop.flow((chain) => chain.checkpoint().then(throwing(new Error('No')))),
        { uniqueId: 'card' },
      )
      const pay = (_, flow) => call(Card, { uid: flow.idempotencyKey }, flow)
      const Order = shop.flow((chain) => chain.checkpoint().then(pay, { retry: 3 }))
      expect((await Order.perform({}, { uid: 'a' })).status).toBe('failure')
    })

    test('waits for the end, when its run is taken up before the inner one after a kill', async () => {
      const { Order, inner, edit, work, ending } = payouts({ call, firstSend: () => new Promise(() => {}) })
      Order.perform({}, { uid: 'a' }).catch(() => {})
      await inner.isSending.opened
      const { uid } = inner
      inner.uid = undefined
      await edit('a', () => ({ lease: 1 }))
      work()
      await eventually(() => inner.uid).toBe(uid)
      await pause(50)
      await edit(uid, () => ({ lease: 1 }))
      expect(await ending()).toEqual(bothSucceed)
    })

    test("goes on later, with no rollback, after a fault of the inner run's store", async () => {
      let isDown = false
      const failOnce = (proceed, method) => {
        if (method !== 'update' || !isDown) return proceed()
        isDown = false
        throw new Error('The connection was lost')
      }
      const { Order, work, ending } = payouts({
        call,
        firstSend() {
          isDown = true
        },
        optionsOf: (_, { through }) => ({ store: through(failOnce, { lease: '200ms' }) }),
      })
      await expect(Order.perform({}, { uid: 'a' })).rejects.toThrow()
      work()
      expect(await ending()).toEqual(bothSucceed)
    })
  })

  test('a step goes on later, with no rollback, when its inner run loses its lease', async () => {
    const woken = gate()
    const { Order, Payout, inner, edit, through, work, ending } = payouts({ firstSend: () => woken.opened })
    const calling = Order.perform({}, { uid: 'a' }).catch((error) => error)
    await inner.isSending.opened
    await edit(inner.uid, () => ({ lease: 1 }))
    await pause(5)
    await Payout.perform({}, { uid: inner.uid, store: through((proceed) => proceed()) })
    woken.open()
    await calling
    work()
    expect(await ending()).toEqual(bothSucceed)
  })

  test.each([
    ['ends when it is aborted', untilAborted],
    [
      'throws when it is aborted',
      (context, flow) => untilAborted(context, flow).then(() => flow.signal.throwIfAborted()),
    ],
  ])(
    'stopping a worker cancels neither run, if the signal is passed on and the inner step %s',
    async (_, firstSend) => {
      const { Order, inner, work, ending } = payouts({ firstSend, optionsOf: ({ signal }) => ({ signal }) })
      await Order.performLater({}, { uid: 'a' })
      const stopping = work()
      await inner.isSending.opened
      await stopping.stop({ timeout: 0 })
      work()
      expect(await ending()).toEqual(bothSucceed)
    },
  )

  test('a lost lease cancels neither run, if the signal is passed on', async () => {
    const { Order, inner, edit, through, work, ending } = payouts({ firstSend: untilAborted, optionsOf: withSignal })
    let isCutOff = false
    const store = through((proceed) => (isCutOff ? forever() : proceed()), { lease: '150ms' })
    const calling = Order.perform({}, { uid: 'a', store }).catch((error) => error)
    await inner.isSending.opened
    isCutOff = true
    expect(await calling).toMatchObject({ code: 'lease_lost' })
    await edit('a', () => ({ lease: 1 }))
    work()
    expect(await ending()).toEqual(bothSucceed)
  })

  test('a stopped worker has given the inner run back by the time that it has stopped', async () => {
    const slowly = async (proceed) => pause(10).then(proceed)
    const { Order, inner, backend, work } = payouts({
      firstSend: forever,
      optionsOf: ({ signal }, { through }) => ({ signal, store: through(slowly) }),
    })
    await Order.performLater({}, { uid: 'a' })
    const stopping = work()
    await inner.isSending.opened
    await stopping.stop({ timeout: 0 })
    expect(await backend.read(inner.uid)).toMatchObject({ status: 'running', leased: false })
  })

  /** Leaves both rows as a kill in the inner run's step would, with only the outer run's lease run out. */
  async function killed(options) {
    const made = payouts({ firstSend: forever, ...options })
    made.Order.perform({}, { uid: 'a', store: made.through((proceed) => proceed()) }).catch(() => {})
    await made.inner.isSending.opened
    await made.edit('a', () => ({ lease: 1 }))
    await eventually(async () => (await made.backend.read('a')).leased).toBe(false)
    return made
  }

  const doubtful = [expect.stringMatching(/> payOut$/)]

  describe('a cancel of the outer run', () => {
    test.each([
      ['cancels the inner one, if the signal is passed on', withSignal, 'cancelled', ['refund', 'release']],
      ['waits for the inner one otherwise', undefined, 'success', ['release']],
    ])('%s', async (_, optionsOf, payout, undone) => {
      const sent = gate()
      const firstSend = optionsOf ? untilAborted : () => sent.opened
      const { Order, inner, ending } = payouts({
        firstSend,
        optionsOf,
      })
      const calling = Order.perform({}, { uid: 'a' })
      await inner.isSending.opened
      await Order.cancelRun('a')
      sent.open()
      await calling
      expect(await ending()).toEqual({ order: 'cancelled', payout, undone, inDoubt: [] })
    })

    test('lists the step, if its process died and the inner run goes on', async () => {
      const { Order } = await killed()
      expect(await Order.cancelRun('a')).toMatchObject({ status: 'cancelled', inDoubt: doubtful })
    })

    test('reaches an inner run that another process holds, and rolls back after it', async () => {
      const { Order, inner, edit, stored, work, ending } = await killed({ optionsOf: withSignal })
      const { uid } = inner
      inner.uid = undefined
      work()
      await eventually(() => inner.uid).toBe(uid)
      await Order.cancelRun('a')
      await eventually(async () => (await stored(uid)).mailbox).toContain('"cancel":true')
      await edit(uid, () => ({ lease: 1 }))
      expect(await ending()).toEqual({
        order: 'cancelled',
        payout: 'cancelled',
        undone: ['refund', 'release'],
        inDoubt: [],
      })
    })
  })

  test("a step that waits for its inner run lends its worker's slot", async () => {
    const { flow, note, log, Order, Payout, inner, worker } = await killed()
    const Other = Object.assign(
      flow((chain) => chain.then(note('other'))),
      { uniqueId: 'other' },
    )
    const { uid } = inner
    inner.uid = undefined
    const working = worker([Order, Payout, Other], { concurrency: 1 })
    await eventually(() => inner.uid).toBe(uid)
    await Other.performLater()
    await eventually(() => log).toContain('other')
    await working.stop({ timeout: 0 })
  })

  test('an inner run that keeps losing its process puts its caller off, until it is retried', async () => {
    const { Order, Payout, inner, edit, log, work, ending } = await killed()
    await edit(inner.uid, ({ mailbox }) => ({
      lease: 0,
      mailbox: JSON.stringify({ ...JSON.parse(mailbox), stuck: { code: 'keeps_crashing', message: '' } }),
    }))
    await expect(Order.perform({}, { uid: 'a' })).rejects.toMatchObject({ code: 'keeps_crashing' })
    expect(log).not.toContain('release')
    await Payout.retryRun(inner.uid)
    work()
    expect(await ending()).toEqual(bothSucceed)
  })

  describe('a fault of the inner run', () => {
    /** The inner run's store fails once, after its last step. */
    function failing(options) {
      let isDown = false
      const failOnce = (proceed, method) => {
        if (method !== 'update' || !isDown) return proceed()
        isDown = false
        throw new Error('The connection was lost')
      }
      function firstSend() {
        isDown = true
      }
      return payouts({ firstSend, optionsOf: (_, { through }) => ({ store: through(failOnce) }), ...options })
    }

    test.each([
      ['catches it', { call: (Payout, options, flow) => Payout.perform({}, options).catch(() => flow.fail('Lost')) }],
      [
        'has a `recover`',
        { place: (chain, payOut) => chain.then(payOut, { recover: (_, flow) => flow.fail('Recovered') }) },
      ],
    ])('is one of the outer run, although the step %s', async (_, options) => {
      const { Order, work, ending } = failing(options)
      await expect(Order.perform({}, { uid: 'a' })).rejects.toMatchObject({ code: 'store_failed' })
      work()
      expect(await ending()).toEqual(bothSucceed)
    })

    test('is not reported as the exception of an arm, when another arm has failed first', async () => {
      const decline = (_, flow) => flow.fail('Declined')
      const { Order, reported } = failing({ place: (chain, payOut) => chain.parallel([payOut, decline]) })
      await expect(Order.perform({}, { uid: 'a' })).rejects.toMatchObject({ code: 'store_failed' })
      expect(reported).toEqual([])
    })

    test('is one of the job that calls it', async () => {
      const place = (chain, payOut) =>
        chain.async(payOut, { durable: true, continueFrom: 'paid', timeout: '365d' }).waitFor('paid')
      const { Order, inner, reported, work, ending } = failing({ place })
      await Order.perform({}, { uid: 'a' })
      work({ retry: { attempts: 2 } })
      await inner.isSending.opened
      expect(await ending()).toEqual(bothSucceed)
      expect(reported).toMatchObject([{ code: 'store_failed' }])
    })

    test('is no error of the rollback that calls it', async () => {
      const place = (chain, payOut) => chain.then(() => {}, { name: 'hold', rollback: payOut }).fail('Sold out')
      const { Order, work, ending } = failing({ place })
      await expect(Order.perform({}, { uid: 'a' })).rejects.toMatchObject({ code: 'store_failed' })
      work()
      expect(await ending()).toEqual({ order: 'failure', payout: 'success', undone: ['release'], inDoubt: [] })
      expect((await Order.findRun('a')).rollbackErrors).toEqual([])
    })
  })

  /** An order whose step is `payOut`, with a payout that is built by `build`. */
  function order(build, payOut, options) {
    const shop = open()
    const { flow, note } = shop
    const Payout = Object.assign(flow(build), { uniqueId: 'payout' })
    const step = { payOut: (_, flow) => payOut(Payout, { uid: flow.idempotencyKey }, flow) }.payOut
    const Order = flow((chain) =>
      chain
        .checkpoint()
        .then(note('reserve'), { rollback: note('release') })
        .then(step, options),
    )
    return { ...shop, Order, Payout }
  }

  describe('a step whose inner run waits', () => {
    const waits = (chain) => chain.waitFor('approved')

    test.each([
      ['its key', (uid) => uid],
      ['its key and a suffix', (uid) => `${uid}:2`],
    ])('is in doubt if it fails, with %s as the uid', async (_, uidOf) => {
      const { Order, log } = order(waits, (Payout, { uid }, flow) => CALLS.perform(Payout, { uid: uidOf(uid) }, flow))
      const expected = { status: 'failure', inDoubt: doubtful }
      expect(await Order.perform({}, { uid: 'a' })).toMatchObject(expected)
      expect((await Order.listRuns({ attention: true })).runs).toMatchObject([expected])
      expect(log).toEqual(['reserve', 'release'])
    })

    test('may leave it waiting, and succeed', async () => {
      const { Order, Payout } = order(waits, async (Payout, options) => void (await Payout.perform({}, options)))
      expect(await Order.perform({}, { uid: 'a' })).toMatchObject({ status: 'success', inDoubt: [] })
      expect((await Payout.listRuns()).runs).toMatchObject([{ status: 'waiting' }])
    })

    test('need not await it', async () => {
      const { Order, Payout } = order(waits, (Payout, options) => void Payout.perform({}, options))
      expect(await Order.perform({}, { uid: 'a' })).toMatchObject({ status: 'success', inDoubt: [] })
      await eventually(async () => (await Payout.listRuns()).runs).toMatchObject([{ status: 'waiting' }])
    })

    test('is not in doubt if it cancels that run before it fails', async () => {
      const { Order } = order(waits, async (Payout, options, flow) => {
        await Payout.perform({}, options)
        await Payout.cancelRun(options.uid)
        flow.fail('Not approved')
      })
      expect(await Order.perform({}, { uid: 'a' })).toMatchObject({ status: 'failure', inDoubt: [] })
    })

    test('is not in doubt once a later attempt has seen the end', async () => {
      async function approveLate(Payout, options) {
        if ((await Payout.perform({}, options)).success) return
        await Payout.resume(options.uid, 'approved')
        throw new Error('Not yet')
      }
      const { Order } = order(waits, approveLate, { retry: { attempts: 2, delay: 0 } })
      expect(await Order.perform({}, { uid: 'a' })).toMatchObject({ status: 'success', inDoubt: [] })
    })
  })

  test('a step that is repeated after its inner run has ended is not put in doubt by a kill', async () => {
    const isHanging = gate()
    let attempts = 0
    async function hangLater(Payout, options) {
      await Payout.perform({}, options)
      if (++attempts === 1) throw new Error('Once more')
      isHanging.open()
      await forever()
    }
    const { Order, edit } = order((chain) => chain.checkpoint(), hangLater, { retry: { attempts: 2, delay: 0 } })
    Order.perform({}, { uid: 'a' }).catch(() => {})
    await isHanging.opened
    await edit('a', () => ({ lease: 0 }))
    expect(await Order.cancelRun('a')).toMatchObject({ status: 'cancelled', inDoubt: [] })
  })

  test('a step that times out while its inner run goes on is in doubt', async () => {
    const { Order, inner, clock } = payouts({
      firstSend: forever,
      place: (chain, payOut) => chain.then(payOut, { timeout: '1s' }),
    })
    const calling = Order.perform({}, { uid: 'a' }).catch((error) => error)
    await inner.isSending.opened
    await clock.advance('1s')
    expect(await calling).toMatchObject({ code: 'timed_out' })
    expect((await Order.findRun('a')).inDoubt).toEqual(doubtful)
  })

  test.each([
    ['fails', (chain) => chain.checkpoint().fail('Declined')],
    ['throws', (chain) => chain.checkpoint().then(() => Promise.reject(new Error('Declined')))],
  ])('an inner run that %s fails its caller, with no doubt', async (_, build) => {
    const { Order, log } = order(build, CALLS.performOrThrow)
    await Order.perform({}, { uid: 'a' }).catch(() => {})
    expect(await Order.findRun('a')).toMatchObject({ status: 'failure', inDoubt: [] })
    expect(log).toEqual(['reserve', 'release'])
  })

  test('a fault of an inner run in a store of its own is one of the outer run', async () => {
    const { flow, note, log } = open()
    const other = tapped()
    const Payout = other.flow((chain) => chain.checkpoint())
    const Order = flow((chain) =>
      chain
        .checkpoint()
        .then(note('reserve'), { rollback: note('release') })
        .then((_, flow) => CALLS.perform(Payout, { uid: flow.idempotencyKey }, flow)),
    )
    other.taps.insert = () => Promise.reject(new Error('The connection was lost'))
    await expect(Order.perform({}, { uid: 'a' })).rejects.toMatchObject({ code: 'store_failed' })
    other.taps.insert = undefined
    expect((await Order.perform({}, { uid: 'a' })).status).toBe('success')
    expect(log).not.toContain('release')
  })
})
