import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { eventually } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

/** A transport that notes the key of each try, and fails the first `failures` of them. */
function transport(failures = 0) {
  const keys = []
  const send = (_, options) => {
    if (keys.push(options?.idempotencyKey) <= failures) throw new Error('The broker is down')
  }
  return { keys, via: { send } }
}

onEveryStore((open) => {
  test('each try of a handoff has the same key', async () => {
    const { flow, worker, clock } = open()
    const { keys, via } = transport(2)
    const Order = flow((chain) => chain.handoffTo('warehouse', { via }))
    await Order.perform()
    worker(Order)
    await clock.advance('1m')
    await eventually(() => keys.length).toBe(3)
    expect([...new Set(keys)]).toEqual([expect.any(String)])
  })

  test('no two handoffs share a key: not in one run, in its rounds, or in two runs', async () => {
    const { keys, via } = transport()
    const round = Interactor.action().handoffTo('warehouse', { via })
    const Order = open().flow((chain) =>
      chain.handoffTo('warehouse', { via }).handoffTo('warehouse', { via }).repeat(round, { times: 2 }),
    )
    await Order.perform()
    await Order.perform()
    expect([...new Set(keys)]).toEqual(Array(8).fill(expect.any(String)))
  })

  test('a handoff that keeps its name keeps its key when its receiver is renamed', async () => {
    const { flow, worker, clock } = open()
    const { keys, via } = transport(1)
    const [Before, After] = ['warehouse', 'depot'].map((to) =>
      flow((chain) => chain.handoffTo(to, { via, name: 'ship' })),
    )
    await Before.perform()
    worker(After)
    await clock.advance('1m')
    await eventually(() => keys.length).toBe(2)
    expect([...new Set(keys)]).toEqual([expect.any(String)])
  })

  test('a run that is restarted hands off under a new key', async () => {
    const { keys, via } = transport()
    const Order = open().flow((chain) => chain.handoffTo('warehouse', { via }).waitFor('shipped'))
    const { uid } = await Order.perform()
    await Order.cancelRun(uid)
    await Order.retryRun(uid, { restart: true })
    expect([...new Set(keys)]).toEqual([expect.any(String), expect.any(String)])
  })
})
