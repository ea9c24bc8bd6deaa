import { format, inspect } from 'node:util'
import { runInNewContext } from 'node:vm'
import {
  applyPatches,
  createDraft,
  current,
  enableArrayMethods,
  enablePatches,
  finishDraft,
  freeze,
  immerable,
  isDraft,
  original,
  produce,
} from 'immer'
import { describe, expect, test } from 'vitest'
import { Interactor, snapshot } from '../../src/index.js'
import { interactor, organize } from '../support/helpers.js'

const steps = (params, ...all) =>
  organize((chain) => all.reduce((before, step) => before.then(step), chain)).performSync(params)
const receiving = (key, body) => interactor(Interactor.receive(key), body)

const cartOf = (prices) => ({
  prices,
  get total() {
    return this.prices.reduce((sum, price) => sum + price, 0)
  },
})

describe('a getter', () => {
  test('stays live in the step, in later ones, in a received copy and in the result', () => {
    const [cart, seen] = [cartOf([10]), []]
    const add = (c) => seen.push(c.cart.prices.push(5) && c.cart.total)
    const { context } = steps(
      { cart },
      add,
      receiving('cart', (c) => seen.push(c.cart.total)),
      add,
    )
    context.cart.prices.push(1)
    expect([seen, context.cart.total, cart.total]).toEqual([[15, 15, 20], 21, 10])
  })

  test('is not called unless a step reads it', () => {
    const endless = () => ({
      n: 1,
      get next() {
        return expect.unreachable(endless())
      },
    })
    const Read = receiving('a', (c) => c.a.n)
    const { context } = steps({ a: endless() }, Read, (c) => Object.assign(c, { b: endless(), n: ++c.a.n }))
    expect([context.a.n, context.b.n]).toEqual([2, 1])
  })

  test("over a closure cannot change the caller's data", () => {
    let [name, tags] = ['a', ['x']]
    const user = {
      get name() {
        return name
      },
      set name(given) {
        name = given
      },
      get tags() {
        return tags
      },
    }
    const Read = receiving('user', (c) => {
      expect(() => c.user.tags.push('z')).toThrow(TypeError)
      expect(() => Object.assign(c.user, { name: 'c' })).toThrow(/\.mutate\(\)/)
    })
    const { context } = steps({ user }, Read, (c) => Object.assign(c.user, { name: 'b' }).tags.push('y'))
    expect([context.user, name, tags]).toEqual([{ name: 'b', tags: ['x', 'y'] }, 'a', ['x']])
  })

  test('that keeps its answer in its object works on a received value', () => {
    const report = {
      get rows() {
        this.kept ??= [1]
        return this.kept
      },
    }
    expect(
      steps(
        { report },
        receiving('report', (c) => c.report.rows.length),
      ).value,
    ).toBe(1)
  })
})

test('a class that is marked for immer is drafted, also as the whole value of a key', () => {
  class Tally {
    [immerable] = true
    count = 0
    add() {
      return ++this.count
    }
  }
  const tally = new Tally()
  const { context } = steps(
    { tally },
    (c) => c.tally.add(),
    (c) => c.tally.add(),
  )
  expect([context.tally instanceof Tally, context.tally.count, tally.count]).toEqual([true, 2, 0])
})

test.each([Map, Set, Array])('a subclass of %o inside a draft passes by reference', (Base) => {
  const own = new (class extends Base {})()
  expect(steps({ box: { own } }, (c) => c.box.own === own).value).toBe(true)
})

test('a received value is found in a Set, a Map and a list that an earlier step put it in', () => {
  const Base = Interactor.receive('user').mutate('all')
  const put = interactor(Base, ({ user, all }) => [all.set.add(user), all.map.set(user, 1), all.list.push(user)])
  const find = interactor(Base, ({ user, all }) => [all.set.add(user).size, all.map.get(user), all.list.indexOf(user)])
  expect(steps({ user: {}, all: { set: new Set(), map: new Map(), list: [0] } }, put, find).value).toEqual([1, 1, 1])
})

test('one object under two keys follows a change on each path that the step has read, and splits on the others', () => {
  const shared = { n: 0 }
  const { context } = steps({ a: shared, b: shared, c: shared }, (c) => ++c.a.n + c.b.n)
  expect([context.a.n, context.b.n, context.c.n, shared.n]).toEqual([1, 1, 0, 0])
})

test('an outside object that a step assigns is that object until the step ends', () => {
  const outside = { n: 0 }
  const assign = (c) => Object.assign(c.box, { outside }).outside.n++
  const { context } = steps({ box: {} }, assign, (c) => c.box.outside.n++)
  expect([outside.n, context.box.outside.n]).toEqual([1, 2])
})

test('an inner run cannot change the draft that lies inside its params', () => {
  const Inner = interactor(Interactor.mutate('list'), (c) => c.list[0].tags.add(++c.list[0].n))
  const outer = (c) => snapshot(Inner.performSync({ list: [Object.assign(c.order, { n: 5 })] }).context.list)
  const { context, value } = steps({ order: { n: 0, tags: new Set() } }, outer)
  expect([context.order, value]).toEqual([{ n: 5, tags: new Set() }, [{ n: 6, tags: new Set([6]) }]])
})

test('a draft prints as its data, and refuses to be cloned or frozen', () => {
  const look = ({ box }) => {
    for (const part of [box, box.map, box.set]) expect(() => structuredClone(part)).toThrow(/could not be cloned/)
    expect(() => Object.freeze(box)).toThrow(/snapshot\(\)/)
    return [inspect(box), inspect(box.map)]
  }
  const box = { map: new Map([[1, 2]]), set: new Set([3]) }
  expect(steps({ box }, look).value).toEqual([inspect(box), inspect(box.map)])
})

test('a change at the bottom of very deep data lands', () => {
  let deep = { n: 0 }
  for (let level = 0; level < 50_000; level++) deep = { deep }
  const bottomOf = (top) => {
    let at = top
    while (at.deep) at = at.deep
    return at
  }
  const { context } = steps({ deep }, (c) => bottomOf(c.deep).n++)
  expect([bottomOf(context.deep).n, bottomOf(deep).n]).toEqual([1, 0])
})

describe("an application's immer", () => {
  test('takes a draft', () => {
    const order = { lines: [{ n: 1 }], byId: new Map([[1, { n: 1 }]]) }
    const use = (c) => {
      c.order.lines[0].n = c.order.byId.get(1).n = 2
      const next = produce(c.order, (draft) => void draft.lines.push({ n: 3 }))
      return [isDraft(c.order.byId), original(c.order) === order, structuredClone(current(c.order)), next.lines.length]
    }
    const { value, context } = steps({ order }, use)
    expect(value).toEqual([true, true, { lines: [{ n: 2 }], byId: new Map([[1, { n: 2 }]]) }, 2])
    expect(context.order.lines).toHaveLength(1)
  })

  test.each([
    ['a Map', new Map([[1, { n: 1 }]]), (map) => void map.get(1).n++, new Map([[1, { n: 2 }]])],
    ['a Set', new Set([{ n: 1 }]), (set) => void set.add('x'), new Set([{ n: 1 }, 'x'])],
  ])('produces from %s with no enableMapSet() of its own, and leaves the draft alone', (_, given, recipe, expected) => {
    const before = structuredClone(given)
    const { context } = steps({ given }, (c) => Object.assign(c, { next: produce(c.given, recipe) }))
    expect({ ...context }).toEqual({ given: before, next: expected })
  })

  test('patches lists, Maps and Sets as it does its own drafts', () => {
    enablePatches()
    const given = () => ({
      list: [{ n: 1 }, 2, 3],
      byId: new Map([
        [1, { n: 1 }],
        [2, 'b'],
      ]),
      tags: new Set(['a']),
    })
    const patches = [
      { op: 'remove', path: ['list', 1] },
      { op: 'add', path: ['list', 0], value: 0 },
      { op: 'add', path: ['list', '-'], value: 9 },
      { op: 'replace', path: ['byId', 1, 'n'], value: 5 },
      { op: 'add', path: ['byId', 3], value: 'c' },
      { op: 'remove', path: ['byId', 2] },
      { op: 'add', path: ['tags', 1], value: 'b' },
      { op: 'remove', path: ['tags', 0], value: 'a' },
    ]
    const { context } = steps({ box: given() }, (c) => applyPatches(c.box, patches))
    expect(context.box).toStrictEqual(finishDraft(applyPatches(createDraft(given()), patches)))
    expect(context.box.list).toEqual([0, { n: 1 }, 3, 9])
  })

  test("gets the caller's own objects as the keys of a Map from current", () => {
    const key = {}
    const has = (c) => current(c.map.set('other', 2)).has(key)
    expect(steps({ map: new Map([[key, 1]]) }, has).value).toBe(true)
  })

  test.each([
    ['an object', (item) => ({ item }), (box) => box.item, (box, value) => Object.assign(box, { item: value })],
    ['a list', (item) => [item], (box) => box[0], (box, value) => box.fill(value)],
    ['a Map', (item) => new Map([[1, item]]), (box) => box.get(1), (box, value) => box.set(1, value)],
    ['a Set', (item) => new Set([item]), (box) => [...box][0], (box, value) => box.clear() ?? box.add(value)],
  ])('undoes a change in %s with `original`', (_, make, get, put) => {
    const undo = ({ box }) => {
      const item = Object.assign(get(box), { city: 'York' })
      put(box, original(item))
    }
    expect(get(steps({ box: make({ city: 'Leeds' }) }, undo).context.box)).toEqual({ city: 'Leeds' })
  })

  test('keeps the `original` beside a draft that then changes', () => {
    const move = ({ order }) => {
      order.previous = original(order.address)
      order.address.city = 'York'
    }
    expect(steps({ order: { address: { city: 'Leeds' } } }, move).context.order).toEqual({
      address: { city: 'York' },
      previous: { city: 'Leeds' },
    })
  })

  test('can pass its own draft deep inside a param', () => {
    let result
    const state = produce({ cart: { items: [1] } }, (draft) => {
      draft.cart.items.push(2)
      const read = (c) => snapshot(c.box.cart.items.push(3) && c.box.cart.items)
      result = steps({ box: { cart: draft.cart } }, read).value
    })
    expect({ result, items: state.cart.items }).toEqual({ result: [1, 2, 3], items: [1, 2] })
  })

  test('can pass its own draft as a param', () => {
    let result
    const state = produce({ cart: { items: [1] } }, (draft) => {
      result = steps({ cart: draft.cart }, (c) => c.cart.items.push(2))
    })
    expect([result.context.cart.items, state.cart.items]).toEqual([[1, 2], [1]])
  })

  test("cannot let a step reach the caller's data through its array plugin", () => {
    enableArrayMethods()
    const jobs = [{ done: false }]
    steps({ jobs }, (c) => Object.assign(c.jobs.pop(), { done: true }))
    expect(jobs).toEqual([{ done: false }])
  })
})

describe('frozen data', () => {
  const received = (value) => {
    let seen
    receiving('value', (c) => {
      seen = c.value
    }).performSync({ value })
    return seen
  }

  test('is received as it is, also inside other data, and a large value is checked once', () => {
    let checks = 0
    const ownKeys = (target) => ++checks && Reflect.ownKeys(target)
    const rows = freeze([new Map([[1, { n: 1 }]]), ...Array.from({ length: 50 }, (_, n) => ({ n }))], true)
    const value = Object.freeze({ rows, spy: new Proxy(Object.freeze({}), { ownKeys }) })
    expect(received(value)).toBe(value)
    const first = checks
    expect([received(value) === value, received([value])[0] === value, checks]).toEqual([true, true, first])
  })

  test.each([
    ['an unfrozen child', { a: Object.freeze({ list: [] }) }, (value) => value.a.list.push(1)],
    ['a Set that Object.freeze did not stop', { a: Object.freeze(new Set()) }, (value) => value.a.add(1)],
    ['a getter', Object.defineProperty({}, 'a', { get: () => [], enumerable: true }), (value) => value.a.push(1)],
  ])('with %s is copied', (_, value, change) => {
    expect(() => change(received(Object.freeze(value)))).toThrow(TypeError)
  })

  test('can be changed under mutate', () => {
    const order = freeze({ lines: [{ n: 1 }], tags: new Set() }, true)
    const { context } = steps({ order }, (c) => c.order.tags.add(++c.order.lines[0].n))
    expect(context.order).toEqual({ lines: [{ n: 2 }], tags: new Set([2]) })
  })
})

test('a large table is received whole, and a draft far down in one is found', () => {
  const odd = [JSON.parse('{"__proto__":{"n":1}}'), Object.assign([1], { note: 'a' }), cartOf([2])]
  const rows = () => [...Array.from({ length: 3000 }, (_, n) => ({ n })), ...odd]
  const Read = receiving('rows', (c) =>
    c.rows.slice(-3).map((row) => row.n ?? row.note ?? row.total ?? Object.keys(row)),
  )
  expect(steps({ rows: rows() }, Read).value).toEqual([['__proto__'], 'a', 2])
  const user = {}
  const { context } = steps({ user }, (c) => Object.assign(c, { rows: [...rows(), { by: [c.user] }] }))
  expect(context.rows.at(-1).by[0]).toBe(user)
})

test('a received copy is made again after a step had the value raw', () => {
  const Count = receiving('box', (c) => c.box.rows.length)
  const Add = interactor(Interactor.mutate('box', undefined, { raw: true }), (c) => c.box.rows.push(2))
  expect(steps({ box: { rows: [1] } }, Count, Add, Count).value).toBe(2)
})

test('a Map and a Set of another realm are guarded', () => {
  const box = runInNewContext('({ map: new Map([[1, { n: 1 }]]), set: new Set() })')
  const { context } = steps({ box }, (c) => c.box.set.add(++c.box.map.get(1).n))
  expect([[...context.box.set], box.set.size, box.map.get(1).n]).toEqual([[2], 0, 1])
})

test('a snapshot copies an instance that is marked for immer, and %o prints a draft', () => {
  const cart = Object.assign(
    new (class {
      [immerable] = true
    })(),
    { items: [] },
  )
  const { value } = steps({ box: { cart } }, (c) => snapshot(c.box).cart.items.push(1) && format('%o', c.box))
  expect([cart.items, value]).toEqual([[], expect.stringContaining('items')])
})
