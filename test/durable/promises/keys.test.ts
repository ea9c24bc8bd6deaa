import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { organize } from '../../support/helpers.js'
import { onEveryStore, provider } from './shop.js'

onEveryStore((open) => {
  test('two anonymous payments keep two keys when a deployment removes an earlier anonymous step', async () => {
    const { flow, log } = open()
    const { books, book } = provider()
    const payments = (chain) =>
      chain
        .then((_, flow) => book('deposit', flow))
        .waitFor('delivered')
        .then((_, flow) => book('balance', flow))
    const Before = flow((chain) => payments(chain.then(() => log.push('greet'))))
    const { uid } = await Before.perform()
    const { status } = await flow(payments).resume(uid, 'delivered')
    expect([status, books]).toEqual(['success', ['deposit', 'balance']])
  })

  /** A class under `retry` that charges, and then throws the first time. */
  async function retried(options) {
    const { books, book } = provider()
    let attempts = 0
    class Charge extends Interactor {
      perform() {
        book('charge', this.flow)
      }
    }
    const Pay = organize((chain) =>
      chain.then(Charge, options(book)).then(function confirm() {
        if (++attempts === 1) throw new Error('The ledger is down')
      }),
    )
    const Order = open().flow((chain) => chain.checkpoint().then(Pay, { retry: 2 }))
    return [(await Order.perform()).status, attempts, books]
  }

  test('a charge that was refunded has a new key when its class is retried', async () => {
    const outcome = await retried((book) => ({ rollback: (_, flow) => book('refund', flow) }))
    expect(outcome).toEqual(['success', 2, ['charge', 'refund', 'charge']])
  })

  test('a charge with no rollback has the same key when its class is retried', async () => {
    expect(await retried(() => ({}))).toEqual(['success', 2, ['charge']])
  })

  test('a handler has a new key once its class has been rolled back, and not before', async () => {
    const { books, book } = provider()
    let attempt = 0
    class Ship extends Interactor {
      static perform = this.action((_, flow) => void (attempt !== 3 && flow.fail('No courier'))).failure((_, flow) =>
        book(`voucher ${attempt}`, flow),
      )
      rollback() {
        book('unship', this.flow)
      }
    }
    const Deliver = organize((chain) =>
      chain
        .then(() => void attempt++)
        .then(Ship, { recover: true })
        .then(function confirm() {
          if (attempt < 4) throw new Error('The ledger is down')
        }),
    )
    const Order = open().flow((chain) => chain.checkpoint().then(Deliver, { retry: 4 }))
    const { status } = await Order.perform()
    expect({ status, books }).toEqual({ status: 'success', books: ['voucher 1', 'unship', 'voucher 4'] })
  })
})
