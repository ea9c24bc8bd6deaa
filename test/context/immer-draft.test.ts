import { current, Immer, isModified } from 'immer'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Interactor } from '../../src/index.js'
import { interactor, organize } from '../support/helpers.js'

const change = (order, body) => interactor(Interactor.mutate('order'), (c) => body(c.order)).performSync({ order })

/** The draft that immer made of `order` for the step. */
function immersDraftAfter(order, body) {
  const spy = vi.spyOn(Immer.prototype, 'createDraft')
  onTestFinished(() => spy.mockRestore())
  change(order, body)
  return spy.mock.results[spy.mock.calls.findIndex(([base]) => base === order)].value
}

describe('immer takes the writes', () => {
  test('at any depth, in one draft of the whole value', () => {
    const order = { lines: [{ n: 1 }, { n: 2 }], customer: { name: 'a' }, note: 'x' }
    const draft = immersDraftAfter(order, (order) => {
      order.lines[0].n = 5
      order.lines.pop()
      order.lines.push({ n: 3 })
      delete order.note
    })
    expect(current(draft)).toEqual({ lines: [{ n: 5 }, { n: 3 }], customer: { name: 'a' } })
    expect(current(draft).customer).toBe(order.customer)
  })

  test.each([
    ['has a getter', Object.defineProperty({}, 'total', { get: () => 1, enumerable: true }), () => {}],
    ['has a hole', Object.assign([], { 1: 'b' }), () => {}],
    ['has a hidden key', Object.defineProperty({}, 'secret', { value: 1 }), () => {}],
    ['is given a descriptor', {}, (order) => Object.defineProperty(order, 'a', { value: 1, configurable: true })],
  ])('but not of an object that %s', (_, order, first) => {
    const write = (draft) => {
      first(draft)
      draft[0] = 'written'
    }
    expect(isModified(immersDraftAfter(order, write))).toBe(false)
    expect(change(order, write).context.order[0]).toBe('written')
  })
})

test('an object that leaves immer keeps what was written, and its children go on', () => {
  const { context } = change({ a: { n: 1 }, b: { n: 1 }, c: {} }, (order) => {
    const { a, b } = order
    order.x = ++a.n
    Object.defineProperty(order, 'hidden', { value: 1, configurable: true })
    b.n = 3
  })
  expect(structuredClone(context.order)).toEqual({ a: { n: 2 }, b: { n: 3 }, c: {}, x: 2 })
})

test('-0 and 0 are told apart, and a deleted item leaves a hole', () => {
  const { context } = change({ n: 1, zero: 0, list: [1, 2], empty: [] }, (order) => {
    order.n = 2
    order.zero = -0
    order.empty.length = -0
    delete order.list[0]
  })
  expect(context.order).toStrictEqual({ n: 2, zero: -0, list: Object.assign([], { 1: 2 }), empty: [] })
})

test.each([
  ['one child', (order) => order.a],
  ['two children', (order) => [order.a, order.b]],
])("a step's change lands although the caller replaced an object after the step read %s", (_, read) => {
  const given = { a: { n: 1 }, b: { n: 1 }, c: { n: 1 } }
  const { context, value } = change(given, (order) => {
    read(order)
    Object.assign(given, { a: { n: 10 }, c: { n: 10 } })
    return { a: ++order.a.n, c: ++order.c.n }
  })
  expect({ a: context.order.a.n, c: context.order.c.n }).toEqual(value)
  expect(given).toEqual({ a: { n: 10 }, b: { n: 1 }, c: { n: 10 } })
})

describe('a long list', () => {
  const rows = () => Array.from({ length: 100 }, (_, n) => ({ n }))

  test('is not looked through for one row, nor again once the run has copied it', () => {
    const spy = vi.spyOn(Reflect, 'ownKeys')
    onTestFinished(() => spy.mockRestore())
    const looks = () => spy.mock.calls.filter(([value]) => value.length >= 100).length
    change(rows(), (list) => list[7].n)
    const afterRead = looks()
    organize((chain) => chain.repeat((c) => c.list.push(1), { times: 20 })).performSync({ list: rows() })
    expect({ afterRead, afterPushes: looks() }).toEqual({ afterRead: 0, afterPushes: 1 })
  })

  test('keeps a key that a raw step gave it between two changes', () => {
    const Label = interactor(Interactor.mutate('list', undefined, { raw: true }), (c) => {
      c.list.label = 'kept'
    })
    const push = (c) => c.list.push(1)
    const { context } = organize((chain) => chain.then(push).then(Label).then(push)).performSync({ list: rows() })
    expect({ label: context.list.label, length: context.list.length }).toEqual({ label: 'kept', length: 102 })
  })
})
