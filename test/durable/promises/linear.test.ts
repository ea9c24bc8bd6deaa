import { expect, test, vi } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { organize } from '../../support/helpers.js'
import { onEveryStore } from './shop.js'

vi.setConfig({ testTimeout: 180_000 })

const upTo = (count) => Array.from({ length: count }, (_, index) => index)

const bytesOf = ({ state = '', mailbox, jobs = [] }) =>
  jobs.reduce((sum, job) => sum + bytesOf(job), Buffer.byteLength(state + mailbox))

onEveryStore((open, name, save) => {
  // The bytes do not depend on the store, so the databases are spared thousands of commits.
  const isFullSize = name === 'memory'
  const rounds = isFullSize ? 100 : 20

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
    const times = await growth(rounds, async ({ flow, note, log }, store, size) => {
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
    const times = await growth(rounds, async ({ flow }, store, size) => {
      const round = organize((chain) => chain.then(Record, { rollback: () => {} }).checkpoint())
      const Import = flow((chain) => chain.each('items', round).waitFor('closed'))
      const { uid } = await Import.perform({ items: upTo(size), ids: [] }, { store })
      const { context } = await Import.resume(uid, 'closed', {}, { store })
      expect(context.ids).toEqual(upTo(size).map((item) => `charge-${item}`))
    })
    expect(times).toBeLessThanOrEqual(15)
  })

  const [items, maxBytes] = isFullSize ? [2000, undefined] : [300, 150_000]

  test(`${items} items that each add to one list and have a rollback can wait, and each rollback sees its list`, async () => {
    const { flow, log } = open({ maxBytes })
    const rollback = ({ ids }) => log.push(`${ids.length} ${ids.at(-1)}`)
    const Import = flow((chain) => chain.each('items', Record, { rollback }).waitFor('closed'))
    const { uid, status } = await Import.perform({ items: upTo(items), ids: [] })
    expect([status, (await Import.cancelRun(uid)).status]).toEqual(['waiting', 'cancelled'])
    expect(log.toReversed()).toEqual(upTo(items).map((item) => `${item + 1} charge-${item}`))
  })

  test.each([
    [isFullSize && save === 'waits' ? 1000 : rounds, 'as they come', 'applied'],
    [rounds, 'from a queue', 'queued'],
  ])(
    'ten times %i signals with delivery ids, used %s, write at most 15 times the bytes',
    async (signals, _, delivery) => {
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
    },
  )
})
