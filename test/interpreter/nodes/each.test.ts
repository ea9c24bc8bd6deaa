import { describe, expect, test } from 'vitest'
import { AccessError, Interactor } from '../../../src/index.js'
import { caught, interactor, journal, organize, pause, throwing, undoable } from '../../support/helpers.js'

const each = (step, options, Base) => organize((chain) => chain.each('items', step, options), Base)

const double = (c) => {
  c.doubled = c.item * 2
}

test.each([
  ['an array', () => [1, 2]],
  ['a Set', () => new Set([1, 2])],
  [
    'a generator',
    function* () {
      yield* [1, 2]
    },
  ],
])('it runs over %s, and leaves neither the item nor the collected key', async (_, make) => {
  const { context } = await each(double, { collect: { doubled: 'all' } }).perform({ items: make() })
  expect({ ...context, items: null }).toStrictEqual({ items: null, all: [2, 4] })
})

test('an empty list collects an empty list', () => {
  expect(each(double, { collect: { doubled: 'all' } }).performSync({ items: [] }).context.all).toEqual([])
})

test.each([undefined, 'text', 5, {}])('%o is refused by key', async (items) => {
  expect(await caught(each(double).perform({ items }))).toMatchObject({
    code: 'not_iterable',
    message: expect.stringContaining('`items`'),
  })
})

test('in a class with declarations an inline step reads its item, adds up, and cannot go further', async () => {
  const Base = Interactor.receive('items').mutate('sum').provide('all')
  const add = (c) => {
    c.sum += c.n
    c.sofar = c.sum
  }
  const { context } = await each(add, { as: 'n', collect: { sofar: 'all' } }, Base).perform({
    items: [1, 2, 3],
    sum: 0,
  })
  expect(context).toMatchObject({ sum: 6, all: [1, 3, 6] })
  expect(await caught(each(add, { as: 'n' }, Base).perform({ items: [1], sum: 0 }))).toBeInstanceOf(AccessError)
})

test('a class can change its item, which is collected while the list stays', async () => {
  const Mark = interactor(Interactor.mutate('item'), (c) => {
    c.item.seen = true
  })
  const { context } = await each(Mark, { collect: { item: 'marked' } }).perform({ items: [{}] })
  expect(context).toEqual({ items: [{}], marked: [{ seen: true }] })
})

test.each([1, 3])('a later failure rolls back each item, last first, with concurrency %i', async (concurrency) => {
  const undone = []
  const Step = undoable([], 'A', undefined, (c) => undone.push(`method ${c.item}`))
  const rollback = (c) => undone.push(`option ${c.item}`)
  await organize((chain) =>
    chain
      .each('items', Step, { concurrency })
      .each('items', () => {}, { concurrency, rollback })
      .fail(),
  ).perform({ items: [1, 2, 3] })
  expect(undone).toEqual(['option 3', 'option 2', 'option 1', 'method 3', 'method 2', 'method 1'])
})

test('a failing item stops the loop, collects nothing, and runs the handler once', async () => {
  const { log, note } = journal()
  const step = (c, flow) => (log.push(c.item) === 2 ? flow.fail('no') : double(c))
  const { context } = await each(step, { collect: { doubled: 'all' }, onFailure: note('handler') }).perform({
    items: [1, 2, 3],
  })
  expect([log, context.all]).toEqual([[1, 2, 'handler'], undefined])
})

test('items that end out of order are collected in order', async () => {
  const step = (c) => pause(c.item).then(() => double(c))
  const { context } = await each(step, { concurrency: 3, collect: { doubled: 'all' } }).perform({ items: [9, 1, 5] })
  expect(context.all).toEqual([18, 2, 10])
})

test('concurrent items that update one key are an error, since updates would be lost', async () => {
  const add = (c) => {
    c.sum += c.item
  }
  expect((await caught(each(add, { concurrency: 2 }).perform({ items: [1, 2], sum: 0 }))).code).toBe('write_conflict')
  expect((await each(double, { concurrency: 2 }).perform({ items: [1, 2] })).context.doubled).toBe(4)
})

test('retry applies to each item', async () => {
  const tried = []
  const flaky = (c) => tried.push(c.item) % 2 === 1 && throwing(new Error('flaky'))()
  await each(flaky, { retry: 2 }).perform({ items: ['a', 'b'] })
  expect(tried).toEqual(['a', 'a', 'b', 'b'])
})

test.each([
  ['sync', 1],
  ['sync', 8],
  ['async', 1],
  ['async', 8],
])('100,000 %s items run with no more than %i at once', async (kind, concurrency) => {
  let [running, most] = [0, 0]
  const step = (c) => {
    most = Math.max(most, ++running)
    double(c)
    return kind === 'sync' ? running-- : Promise.resolve().then(() => running--)
  }
  const items = Array.from({ length: 100_000 }, (_, index) => index)
  const { context } = await each(step, { concurrency, collect: { doubled: 'all' } }).perform({ items })
  expect(context.all.every((value, index) => value === index * 2) && context.all.length).toBe(100_000)
  expect(most).toBe(kind === 'sync' ? 1 : concurrency)
})

test('an item that a step changed does not stay, and a deleted key is collected as undefined', () => {
  const change = (c) => {
    c.item.seen = true
    delete c.gone
  }
  expect(each(change, { collect: { gone: 'all' } }).performSync({ items: [{}] }).context).toStrictEqual({
    items: [{}],
    all: [undefined],
  })
})

test('in a class with declarations the item is read-only', async () => {
  expect((await caught(each((c) => c.item++, {}, Interactor.receive('items')).perform({ items: [1] }))).code).toBe(
    'write_denied',
  )
})

describe('concurrent items, and a key that is missing at first', () => {
  const run = (step, Base) => each(step, { concurrency: 3 }, Base).perform({ items: [1, 2, 3] })
  const WithSum = Interactor.receive('item').mutate('sum', undefined, { default: 0 })
  const Add = interactor(WithSum, (c) => Object.assign(c, { sum: c.sum + c.item }))
  const push = (c) => {
    c.bad ??= []
    c.bad.push(c.item)
  }
  const mapped = (chain) => chain.isolate(Add, { receive: { item: 'item', sum: 'total' }, provide: { sum: 'total' } })
  const inTwoSteps = (chain) => chain.branch((c) => Object.assign(c, { first: c.item }), { when: (c) => !c.first })

  test.each([
    ['add to its default', Add],
    ['add to its default behind maps', organize(mapped)],
    ['add to it in an inner loop', organize((chain) => chain.then(() => [1], { as: 'one' }).each('one', Add))],
    ['push to it with no declarations', push],
    ['push to it under `mutate`', push, Interactor.receive('items').mutate('bad')],
    ['ask for it with `in`', (c) => Object.assign(c, { bad: 'bad' in c ? [...c.bad, 1] : [1] })],
    ['test it in one step and write it in the next', organize(inTwoSteps, Interactor.receive('item').mutate('first'))],
  ])('cannot %s', async (_, step, Base = undefined) => {
    expect((await caught(run(step, Base))).code).toBe('write_conflict')
  })

  test('cannot add to its default through the hits of a cache', async () => {
    const Subject = each(Add, { concurrency: 3, cache: {} })
    const codeOf = async () => (await caught(Subject.perform({ items: [1, 2, 3] }))).code
    expect({ misses: await codeOf(), hits: await codeOf() }).toEqual({
      misses: 'write_conflict',
      hits: 'write_conflict',
    })
  })

  test("one item's write stands over the default that the others leave", async () => {
    const Flag = interactor(WithSum, (c) => c.item === 1 && Object.assign(c, { sum: 5 }))
    const [one, none] = [await run(Flag), await run(interactor(WithSum))]
    expect({ one: one.context.sum, none: none.context.sum }).toEqual({ one: 5, none: 0 })
  })

  test.each([
    [
      'written, and then read',
      organize((chain) => chain.then(double).then((c) => Object.assign(c, { first: c.doubled++ / 2 }))),
    ],
    ['found or made in two steps, with no declaration', organize(inTwoSteps)],
    [
      'kept inside an isolate',
      organize((chain) => chain.isolate(Add, { receive: ['item'], provide: { sum: 'first' } })),
    ],
  ])('may use it as scratch that is %s', async (_, step) => {
    expect((await run(step)).context.first).toBe(3)
  })

  test('land their keys in the order of the items, whichever ends first', async () => {
    const step = (c) => pause(10 - c.item * 3).then(() => Object.assign(c, { [`key${c.item}`]: 1, last: c.item }))
    expect(JSON.stringify((await run(step)).context)).toBe('{"items":[1,2,3],"key1":1,"last":3,"key2":1,"key3":1}')
  })
})
