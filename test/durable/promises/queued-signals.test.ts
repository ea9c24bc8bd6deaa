import { expect, test } from 'vitest'
import { gate } from '../../support/helpers.js'
import { unfollowed } from '../../support/stores.js'
import { onEveryStore } from './shop.js'

onEveryStore((open) => {
  /** Code that takes until `finish()`, on its first call. */
  function slowCode() {
    const [started, finished] = [gate(), gate()]
    const run = () => {
      started.open()
      return finished.opened
    }
    return { run, started: started.opened, finish: finished.open }
  }

  /** Another process sends the signal in time, and the deadline passes before the slow code ends. */
  async function payInTime({ clock, through, log }, Order, slow) {
    await slow.started
    const store = through((proceed) => proceed())
    const { delivery } = await Order.resume('a', 'paid', { amount: 100 }, { store })
    await clock.advance('2h')
    slow.finish()
    await expect.poll(async () => (await Order.findRun('a')).status, { interval: 5 }).toMatch(/success|failure/)
    return { delivery, status: (await Order.findRun('a')).status, log }
  }
  const won = { delivery: 'queued', status: 'success', log: ['charge'] }
  const provide = { amount: undefined }

  test.each(['fails the run', 'has an onTimeout'])(
    'a signal that is queued during a reminder wins over a timeout that %s',
    async (kind) => {
      const shop = open()
      const slow = slowCode()
      const onTimeout = kind === 'fails the run' ? {} : { onTimeout: shop.note('give up') }
      const Order = shop.charged((chain) =>
        chain.waitFor('paid', { provide, timeout: '2h', reminder: { after: '1h', run: slow.run }, ...onTimeout }),
      )
      await Order.perform({}, { uid: 'a' })
      await shop.clock.advance('1h')
      shop.worker(Order, { clock: unfollowed(shop.clock) })
      expect(await payInTime(shop, Order, slow)).toEqual(won)
    },
  )

  test('a signal that is queued while a condition judges another wins over the timeout', async () => {
    const shop = open()
    const slow = slowCode()
    async function isEnough({ amount }) {
      await slow.run()
      return amount >= 100
    }
    const Order = shop.charged((chain) => chain.waitFor({ all: [['paid', isEnough]] }, { provide, timeout: '2h' }))
    await Order.perform({}, { uid: 'a' })
    const tooLittle = Order.resume('a', 'paid', { amount: 1 })
    const outcome = await payInTime(shop, Order, slow)
    await tooLittle
    expect(outcome).toEqual(won)
  })

  test('the last signal of `all` that is queued while the first is judged wins over the timeout', async () => {
    const shop = open()
    const slow = slowCode()
    const isValid = () => slow.run().then(() => true)
    const Order = shop.charged((chain) =>
      chain.waitFor({ all: [['signed', isValid], 'paid'] }, { provide, timeout: '2h' }),
    )
    await Order.perform({}, { uid: 'a' })
    const signing = Order.resume('a', 'signed')
    const outcome = await payInTime(shop, Order, slow)
    await signing
    expect(outcome).toEqual(won)
  })
})
