import { expect, test } from 'vitest'
import { untilAborted } from '../../support/helpers.js'
import { onEveryStore } from './shop.js'

const items = Array.from({ length: 40 }, (_, index) => index + 1)

onEveryStore((open) => {
  /** A run of 40 items and no later wait, which calls `atThird(cancel, flow)` in item 3. */
  async function cancelAtThird({ charged, log }, atThird, options) {
    const Batch = charged((chain) =>
      chain.checkpoint().each('items', async function send(context, flow) {
        log.push(context.item)
        if (context.item === 3) await atThird((more) => Batch.cancelRun('batch', more), flow)
      }),
    )
    const { status } = await Batch.perform({ items }, { uid: 'batch', ...options })
    return [status, (await Batch.findRun('batch')).status]
  }

  test('a cancel at item 3 of 40 stops the run there, and rolls it back', async () => {
    const shop = open()
    const statuses = await cancelAtThird(shop, (cancel) => cancel())
    expect([statuses, shop.log]).toEqual([
      ['cancelled', 'cancelled'],
      ['charge', 1, 2, 3, 'refund'],
    ])
  })

  test('a cancel from another process aborts the running step at the next renewal', async () => {
    const shop = open()
    const store = shop.through((proceed) => proceed(), { lease: '3s' })
    const statuses = await cancelAtThird(shop, (cancel, flow) => cancel().then(() => untilAborted({}, flow)), { store })
    expect([statuses, shop.log]).toEqual([
      ['cancelled', 'cancelled'],
      ['charge', 1, 2, 3, 'refund'],
    ])
  })

  test('a cancel from another process is heard by the last save, if not before', async () => {
    const shop = open()
    const statuses = await cancelAtThird(shop, (cancel) => cancel({ store: shop.through((proceed) => proceed()) }))
    expect([statuses, shop.log.at(-1)]).toEqual([['cancelled', 'cancelled'], 'refund'])
  })
})
