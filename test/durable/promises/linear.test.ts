import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { organize } from '../../support/helpers.js'
import { onEveryStore } from './shop.js'

const upTo = (count) => Array.from({ length: count }, (_, index) => index)

const bytesOf = ({ state = '', mailbox, jobs = [] }) =>
  jobs.reduce((sum, job) => sum + bytesOf(job), Buffer.byteLength(state + mailbox))

onEveryStore((open, name) => {
  /** How many times the bytes are written when `work(shop, store, size)` has ten times the size. */
  async function growth(size, work) {
    const written = async (size) => {
      const shop = open()
      let bytes = 0
      const store = shop.through((proceed, method, args) => {
        if (method === 'insert') bytes += bytesOf(args[0])
        if (method === 'update') bytes += bytesOf(args[2])
        return proceed()
      })
      await work(shop, store, size)
      return bytes
    }
    const small = await written(size)
    return (await written(size * 10)) / small
  }

  test('ten times the rounds, each with a rollback and a checkpoint, write at most 15 times the bytes', async () => {
    const times = await growth(100, async ({ flow, note, log }, store, size) => {
      const round = Interactor.action(note('charge'), { rollback: note('refund') }).checkpoint()
      const Billing = flow((chain) => chain.repeat(round, { times: size }).waitFor('closed'))
      const { uid } = await Billing.perform({}, { store })
      expect((await Billing.cancelRun(uid, { store })).status).toBe('cancelled')
      expect(log).toEqual([...Array(size).fill('charge'), ...Array(size).fill('refund')])
    })
    expect(times).toBeLessThanOrEqual(15)
  })

  class Record extends Interactor.receive('item').mutate('ids') {
    perform() {
      this.context.ids.push(`charge-${this.context.item}`)
    }
  }

  test('a list that grows by an item each round costs an item each round', async () => {
    const times = await growth(100, async ({ flow }, store, size) => {
      const round = organize((chain) => chain.then(Record, { rollback: () => {} }).checkpoint())
      const Import = flow((chain) => chain.each('items', round).waitFor('closed'))
      const { uid } = await Import.perform({ items: upTo(size), ids: [] }, { store })
      const { context } = await Import.resume(uid, 'closed', {}, { store })
      expect(context.ids).toEqual(upTo(size).map((item) => `charge-${item}`))
    })
    expect(times).toBeLessThanOrEqual(15)
  })

  test('2,000 items that each add to one list and have a rollback can wait, and each rollback sees its own list', async () => {
    const { flow, log } = open()
    const rollback = ({ ids }) => log.push(`${ids.length} ${ids.at(-1)}`)
    const Import = flow((chain) => chain.each('items', Record, { rollback }).waitFor('closed'))
    const { uid, status } = await Import.perform({ items: upTo(2000), ids: [] })
    expect([status, (await Import.cancelRun(uid)).status]).toEqual(['waiting', 'cancelled'])
    expect(log.toReversed()).toEqual(upTo(2000).map((item) => `${item + 1} charge-${item}`))
  })

  // The bytes do not depend on the store, and 10,000 commits to a disk take too long.
  const signals = name === 'memory' ? 1000 : 100

  test.each([
    ['as they come', 'applied'],
    ['from a queue', 'queued'],
  ])('ten times the signals with delivery ids, used %s, write at most 15 times the bytes', async (_, delivery) => {
    const times = await growth(signals, async ({ flow, log }, store, size) => {
      const round = Interactor.action()
        .waitFor('paid', { provide: { amount: undefined } })
        .then(({ amount }) => log.push(amount))
      const Account = flow((chain) => chain.waitFor('opened').repeat(round, { times: size }).waitFor('closed'))
      const { uid } = await Account.perform({}, { store })
      const send = async (signal, payload, deliveryId) =>
        (await Account.resume(uid, signal, payload, { store, deliveryId })).delivery
      if (delivery === 'applied') await send('opened')
      const deliveries = new Set()
      for (const amount of upTo(size)) deliveries.add(await send('paid', { amount }, `payment-${amount}`))
      expect([[...deliveries], await send('paid', { amount: 0 }, 'payment-0')]).toEqual([[delivery], 'late'])
      if (delivery === 'queued') await send('opened')
      expect(log).toEqual(upTo(size))
    })
    expect(times).toBeLessThanOrEqual(15)
  })
})
