import { describe, expect, test } from 'vitest'
import { Interactor, type } from '../../../src/index.js'
import { explain } from '../../../src/inspect/index.js'
import { caught, interactor, organize } from '../../support/helpers.js'

describe.each([1, 2])('isolated items, %i at a time', (concurrency) => {
  const options = { isolated: true, concurrency }

  test('each start from the context before the loop, and only what is collected comes out', async () => {
    const add = (c) => {
      c.seen = [c.sum, c.coupon]
      c.sum += c.item
      c.coupon = 'used'
    }
    const Flow = organize((chain) => chain.each('items', add, { ...options, collect: { seen: 'all' } }))
    const { context } = await Flow.perform({ items: [1, 2], sum: 10 })
    expect(context).toEqual({ items: [1, 2], sum: 10, all: Array(2).fill([10, undefined]) })
  })

  test('show their rollbacks what they left, and keep what those write', async () => {
    const seen = []
    const book = (c) => void Object.assign(c, { ticket: `T${c.item}` })
    const rollback = (c) => void Object.assign(c, { undone: seen.push(c.ticket) })
    const Flow = organize((chain) => chain.each('items', book, { ...options, rollback }).fail())
    const { context } = await Flow.perform({ items: [1, 2] })
    expect({ seen, context }).toEqual({ seen: ['T2', 'T1'], context: { items: [1, 2] } })
  })
})

test('a key that only the items wrote cannot be read after the loop, though their own rollback may ask for it', async () => {
  const Perhaps = interactor(Interactor.provide('note', type(), { optional: true }))
  const seen = []
  const rollback = (c) => void seen.push(c.note)
  const Flow = organize(
    (chain) => chain.each('items', Perhaps, { isolated: true, rollback }).then((c) => c.note),
    Interactor.receive('items'),
  )
  expect({ code: (await caught(Flow.perform({ items: [1] }))).code, seen }).toEqual({
    code: 'read_denied',
    seen: [undefined],
  })
})

test('explain shows it', () => {
  expect(explain(organize((chain) => chain.each('items', () => {}, { isolated: true })))).toContain('isolated')
})
