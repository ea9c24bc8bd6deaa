import { expect, test } from 'vitest'
import { caught, gate, pause } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore, provider } from './shop.js'

onEveryStore((open) => {
  test.each([
    ['fails', () => {}],
    ['is kept but not answered', (proceed) => proceed()],
  ])('a refunded run ends as a failure and ships nothing, when the save after the refund %s', async (_, meanwhile) => {
    const { flow, through, worker, clock } = open()
    const { books, book } = provider()
    let [isBroken, hasStruck] = [true, false]
    const Order = flow((chain) =>
      chain
        .then((_, flow) => book('charge', flow), { name: 'charge', rollback: (_, flow) => book('refund', flow) })
        .waitFor('paid')
        .then(function ship(_, flow) {
          if (isBroken) throw new Error('The carrier is down')
          book('ship', flow)
        }),
    )
    const tap = async (proceed, method) => {
      if (method !== 'update' || !books.includes('refund') || hasStruck) return proceed()
      hasStruck = true
      await meanwhile(proceed)
      throw new Error('The connection broke')
    }
    const { uid } = await Order.perform()
    const error = await caught(Order.resume(uid, 'paid', {}, { store: through(tap), deliveryId: 'payment' }))
    expect([error.code, books]).toEqual(['store_failed', ['charge', 'refund']])

    isBroken = false
    worker(Order)
    await eventually(async () => {
      await clock.advance('1m')
      return (await Order.findRun(uid)).status
    }).not.toMatch(/running|waiting/)
    expect([(await Order.findRun(uid)).status, books]).toEqual(['failure', ['charge', 'refund']])
  })

  test.each([
    ['refuses it', () => Promise.reject(new Error('No route to the store'))],
    ['is silent', (proceed, healed) => healed.then(proceed)],
  ])('a holder past its lease is aborted and starts no more of its 30 steps, when the store %s', async (_, fail) => {
    const { flow, through, worker, statusOf } = open()
    const [stalled, ended, healed] = [gate(), gate(), gate()]
    const started = { holder: 0, worker: 0 }
    let signal
    async function step(_, flow) {
      const { who } = flow.env
      if (++started[who] !== 4 || who !== 'holder') return
      signal = flow.signal
      stalled.open()
      await ended.opened
    }
    const Long = flow((chain) => chain.checkpoint().repeat(step, { times: 30 }))
    const store = through((proceed) => (signal ? fail(proceed, healed.opened) : proceed()), { lease: '1s' })
    const holding = caught(Long.perform({}, { uid: 'long', store, env: { who: 'holder' } }))
    await Promise.race([stalled.opened, holding])
    worker(Long, { env: { who: 'worker' }, pollInterval: 20 })
    await statusOf(Long, 'long').toBe('success')

    // The holder's timer was due before the worker could take over, and gets a turn here.
    await pause(20)
    const wasAborted = signal.aborted
    ended.open()
    await pause(20)
    healed.open()
    const { code } = await holding
    expect([wasAborted, started.holder, code]).toEqual([true, 4, 'lease_lost'])
  })
})
