import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor, type } from '../../../src/index.js'
import { explain } from '../../../src/inspect/index.js'
import { caught, failing, interactor, organize, pause, throwing } from '../../support/helpers.js'

const Takes = Interactor.receive('event')
const reading = (seen) => interactor(Takes, ({ event }) => void seen.push(event))
const Add = interactor(Interactor.mutate('sum').provide('total'), (c) => {
  c.total = ++c.sum
})

describe.each([
  ['an object', { event: 'own' }],
  ['a function', () => ({ event: 'own' })],
  ['an async function', async () => ({ event: 'own' })],
])('from %s', (_, params) => {
  test.each([
    ['then', (chain, Step) => chain.then(Step, { params })],
    ['isolate', (chain, Step) => chain.isolate(Step, { params })],
    ['branch', (chain, Step) => chain.branch(Step, { when: () => true, params })],
    ['each', (chain, Step) => chain.each('ids', Step, { params, concurrency: 2 })],
    ['repeat', (chain, Step) => chain.repeat(Step, { times: 1, params })],
  ])('only the step of .%s sees them', async (_, add) => {
    const seen = []
    const Flow = organize((chain) => add(chain, reading(seen)).then(reading(seen)))
    const { context } = await Flow.perform({ event: 'outer', ids: [1] })
    expect({ seen, context }).toEqual({ seen: ['own', 'outer'], context: { event: 'outer', ids: [1] } })
  })

  test('its attempts, its fallback and its rollback see them, and its handlers do not', async () => {
    const seen = []
    const note = (role) => (c) => void seen.push(`${role} ${c.event}`)
    const attempt = (c) => throwing(new Error('down'))(note('attempt')(c))
    const Flow = organize((chain) =>
      chain
        .then(attempt, { params, retry: 2, recover: note('fallback') })
        .then(() => {}, { params, rollback: note('rollback') })
        .then(failing, { params, onFailure: note('handler') }),
    )
    await Flow.perform({ event: 'outer' })
    expect(seen).toEqual(['attempt own', 'attempt own', 'fallback own', 'rollback own', 'handler outer'])
  })

  test('a stand-in and a .failure step get them', async () => {
    const [Step, seen] = [reading([]), []]
    const Flow = organize((chain) => chain.then(Step, { params }).fail().failure(reading(seen), { params }))
    await Flow.perform({}, { replace: [[Step, (c) => void seen.push(c.event)]] })
    expect(seen).toEqual(['own', 'own'])
  })
})

test('a function is asked once for all the attempts, and in a loop once for each item', () => {
  const asked = []
  const params = ({ item }) => ({ event: asked.push(item) })
  const Flow = organize((chain) => chain.each('ids', throwing(new Error('down')), { params, retry: 3, recover: true }))
  Flow.performSync({ ids: ['a', 'b'] })
  expect(asked).toEqual(['a', 'b'])
})

test.each([[{}], [{ sum: 50 }]])('a param that is mutated stays inside, over %o', (given) => {
  const { context } = organize((chain) => chain.then(Add, { params: { sum: 1 } })).performSync(given)
  expect(context).toEqual({ ...given, total: 2 })
})

test('of what a rollback writes, only the params stay inside', () => {
  const rollback = (c) => void Object.assign(c, { sum: -1, undone: c.sum })
  const Flow = organize((chain) => chain.then(Add, { params: { sum: 1 }, rollback }).fail())
  expect(Flow.performSync({ sum: 50 }).context).toEqual({ sum: 50, total: 2, undone: 2 })
})

test('inline code reads them with no declaration, and the next step cannot', async () => {
  const Flow = organize(
    (chain) => chain.then((c) => c.size * c.id, { params: { size: 3 }, as: 'area' }),
    Interactor.receive('id'),
  )
  expect(Flow.performSync({ id: 2 }).context).toEqual({ id: 2, area: 6 })
  expect((await caught(Flow.perform.then((c) => c.size)({ id: 2 }))).code).toBe('read_denied')
})

test('no run can change the values of an object for another, and nor can its author', () => {
  const params = { tags: ['a'], at: new Date(0) }
  const Stamp = interactor(Interactor.mutate('tags', type(), { raw: true }).receive('at').provide('out'), (c) => {
    c.out = [c.tags.push('b'), c.at.getTime()]
    c.at.setTime(5)
  })
  const Flow = organize((chain) => chain.then(Stamp, { params }))
  params.tags.push('late')
  for (const _ of [1, 2]) expect(Flow.performSync().context.out).toEqual([2, 0])
})

test("the step's contracts parse them once in each run, and `undefined` asks for the default", () => {
  const cents = z.number().transform((n) => n * 100)
  const Pay = interactor(
    Interactor.receive('amount', cents).receive('fee', type(), { default: 1 }),
    (c) => c.amount + c.fee,
  )
  const Flow = organize((chain) => chain.then(Pay, { params: { amount: 5, fee: undefined } }))
  expect([Flow.performSync({ fee: 9 }).value, Flow.performSync().value]).toEqual([501, 501])
})

test.each(['then', 'isolate'])('they are in the default cache key of .%s', (verb) => {
  const seen = []
  const Flow = organize((chain) => chain[verb](reading(seen), { params: (c) => ({ event: c.n }), cache: {} }))
  for (const [index, n] of [1, 2, 1].entries()) Flow.performSync({ n, event: index })
  expect(seen).toEqual([1, 2])
})

test('a cache hit lets no mutated param out', () => {
  const Flow = organize((chain) => chain.then(Add, { params: { sum: 1 }, cache: {} }))
  for (const _ of [1, 2]) expect(Flow.performSync().context).toEqual({ total: 2 })
})

test('items that each mutate their own param do not conflict', async () => {
  const Slow = interactor(Interactor.mutate('sum'), async (c) => {
    await pause()
    c.sum++
  })
  const Flow = organize((chain) => chain.each('ids', Slow, { params: { sum: 0 }, concurrency: 2 }))
  expect((await Flow.perform({ ids: [1, 2], sum: 7 })).context.sum).toBe(7)
})

test("an isolate's fallback gets them behind the same maps", () => {
  const Down = interactor(Interactor.mutate('sum'), failing)
  const Flow = organize((chain) => chain.isolate(Down, { params: { sum: 1 }, provide: { sum: 'out' }, recover: Add }))
  expect(Flow.performSync({ out: 70 }).context).toEqual({ out: 2, total: 2 })
})

test('a function that fails the run keeps the step from starting', () => {
  const seen = []
  const { status } = organize((chain) => chain.then(reading(seen), { params: failing })).performSync()
  expect({ status, seen }).toEqual({ status: 'failure', seen: [] })
})

test.each([
  ['bad_option', (c) => c.then(Add, { params: [1] })],
  ['bad_option', (c) => c.parallel([Add], { params: {} })],
  ['bad_option', (c) => c.branch('block', { when: () => true, params: {} }, (block) => block)],
  ['bad_key', (c) => c.then(Add, { params: { smu: 1 } })],
  ['bad_key', (c) => c.then(Add, { params: { sum: 1 }, as: 'sum' })],
  ['bad_key', (c) => c.each('ids', Add, { params: { sum: 1 }, collect: { sum: 'sums' } })],
  ['bad_key', (c) => c.isolate(Add, { params: { sum: 1 }, receive: { before: 'sum' } })],
  ['reserved_key', (c) => c.then(() => {}, { params: { errors: 1 } })],
])('%s refuses %s where it is written', (code, build) => {
  expect(() => organize(build)).toThrow(expect.objectContaining({ code }))
})

test.each([
  ['bad_params', () => {}],
  ['bad_params', () => new Map()],
  ['bad_key', () => ({ smu: 1 })],
])('%s refuses the answer of %s', async (code, params) => {
  expect((await caught(organize((chain) => chain.then(Add, { params })).perform({ sum: 1 }))).code).toBe(code)
})

test('explain shows them', () => {
  const text = explain(organize((chain) => chain.then(Add, { params: { sum: 1 } }).then(Add, { params: () => ({}) })))
  expect(text).toMatch(/params sum.*params from the context/s)
})

test('a param is parsed although it equals a parsed value, which an isolate renames as it is', () => {
  const Cents = z.number().transform((euros) => euros * 100)
  const Pay = interactor(Interactor.receive('price', Cents), ({ price }) => price)
  const paid = (build) => organize(build, Interactor.receive('total', Cents)).performSync({ total: 5 }).value
  expect({
    byParams: paid((chain) => chain.then(Pay, { params: ({ total }) => ({ price: total }) })),
    byIsolate: paid((chain) => chain.isolate(Pay, { receive: { price: 'total' } })),
  }).toEqual({ byParams: 50_000, byIsolate: 500 })
})
