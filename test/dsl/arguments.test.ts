import { expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor, present, type } from '../../src/index.js'
import { caught, failing, interactor, journal, organize, throwing } from '../support/helpers.js'

const step = () => {}
class Approved extends Interactor {}
function isBusy() {}

test.each([
  ['a second step', (chain) => chain.then(step, () => expect.unreachable()), /a \.then\(\) of its own/],
  ['an argument too many', (chain) => chain.sleep('1s', {}, step), /at most 2 arguments/],
  [
    'an action of a block',
    (chain) => chain.branch('a', { when: step, action: 'b' }, (block) => block),
    /not of a block/,
  ],
  ['a predicate for an error class', (chain) => chain.rescueFrom(isBusy, step), /error classes go before/],
  ['a class to wait for', (chain) => chain.waitFor(Approved), /Approved has no `uniqueId`/],
  ['a class among signals', (chain) => chain.waitFor({ any: ['a', Approved] }), /Approved has no `uniqueId`/],
  ['a class to continue from', (chain) => chain.async(step, { continueFrom: Approved }), /Approved has no `uniqueId`/],
  [
    'a class to hand off to',
    (chain) => chain.handoffTo(Approved, { via: { send: step } }),
    /Approved has no `uniqueId`/,
  ],
  ['an argument of type()', () => type('string'), /takes no argument/],
  ['an argument of present()', () => present({ default: 1 }), /takes no argument/],
])('%s is refused, and not ignored', (_, build, message) => {
  expect(() => organize(build)).toThrow(message)
})

test('resume names a class that has no uniqueId', async () => {
  const Subject = organize((chain) => chain.waitFor('go'), Interactor.configure({ store: memoryStore() }))
  expect((await caught(Subject.resume('a', Approved))).message).toContain('Approved has no `uniqueId`')
})

test('a subclass that overrides static perform is told what to write when it is used as a step', async () => {
  class Logged extends interactor(Interactor, () => 'done') {
    static perform(params) {
      return super.perform(params)
    }
  }
  expect((await Logged.perform()).value).toBe('done')
  expect(() => organize((chain) => chain.then(Logged))).toThrow(/Logged overrides.*super\.perform\.then/)
})

test('.failureOf takes the options of a handler', async () => {
  const { log, note } = journal()
  const handler = note('handler', () => log.length < 2 && throwing(new Error())())
  await organize((chain) => chain.then(failing).failureOf('failing', handler, { retry: 2 })).perform()
  expect(log).toEqual(['handler', 'handler'])
})

test.each([
  [[async () => false], 1],
  [[async () => false, async () => true], 3],
])('an async predicate of retry is awaited (%#)', async (on, attempts) => {
  const { log, note } = journal()
  await caught(organize((chain) => chain.then(note('a', throwing(new Error())), { retry: { on } })).perform())
  expect(log).toHaveLength(attempts)
})

test.each([
  [String, '', 5],
  [Number, 0, '5'],
  [Date, new Date(), 'today'],
  [Array, [], 'a'],
  [Approved, Object.create(Approved.prototype), {}],
])('the contract %o checks the type', async (contract, good, bad) => {
  const Subject = interactor(Interactor.receive('value', contract))
  expect((await Subject.perform({ value: good })).success).toBe(true)
  expect((await caught(Subject.perform({ value: bad }))).message).toContain(`must be of the type ${contract.name}`)
})

test.each([new Error('no'), Promise.resolve(), new (class {})(), [null]])('errors.merge refuses %o', async (other) => {
  expect((await caught(interactor(Interactor, (c) => c.errors.merge(other)).perform())).code).toBe('bad_error')
})

test.each([
  [{ code: 1 }, ['{"code":1}']],
  [{ message: 'no' }, ['no']],
  [new Error('no'), ['Error: no']],
  [null, []],
])('flow.fail(%o) fails with a message that can be read', (given, messages) => {
  const { status, errors } = interactor(Interactor, (_, flow) => flow.fail(given)).performSync()
  expect([status, errors.fullMessages]).toEqual(['failure', messages])
})

test.each([false, true])('two runs share nothing of a default (raw: %s)', (raw) => {
  const fallback = { list: [], at: new Date(0), bytes: Buffer.from([0]) }
  const Subject = interactor(Interactor.mutate('value', undefined, { default: fallback, raw }), ({ value }) => [
    value.list.push(1),
    value.at.setTime(value.at.getTime() + 1),
    ++value.bytes[0],
  ])
  expect([Subject.performSync().value, Subject.performSync().value]).toEqual([
    [1, 1, 1],
    [1, 1, 1],
  ])
})

test('two runs share no Date of a cached step', async () => {
  const Subject = organize((chain) => chain.then(() => new Date(0), { cache: { key: () => 1 }, as: 'at' }))
  for (const _ of [1, 2, 3]) {
    const { at } = (await Subject.perform()).context
    expect(at.setTime(at.getTime() + 1)).toBe(1)
  }
})

test("a test runner's matchers and printers can look at a context", () => {
  const probes = ['asymmetricMatch', '$$typeof', 'nodeType', '@@__IMMUTABLE_ITERABLE__@@']
  const look = (context) => {
    expect(context).toEqual(expect.objectContaining({ id: 1 }))
    return probes.map((key) => context[key])
  }
  expect(interactor(Interactor.receive('id'), look).performSync({ id: 1 }).value).toEqual(probes.map(() => undefined))
})

test.each([
  [Buffer, /must be of the type Buffer/],
  [z.string, /makes a schema/],
  [(value) => z.string().safeParse(value), /doesn't match/],
])('a contract whose answer is always truthy does not pass everything (%#)', (contract, message) => {
  expect(() => interactor(Interactor.receive('value', contract)).performSync({ value: 1 })).toThrow(message)
})

test('params may have a declared key as a getter of their class', () => {
  const params = new (class {
    get id() {
      return 7
    }
  })()
  expect(interactor(Interactor.receive('id', undefined, { default: 0 }), (c) => c.id).performSync(params).value).toBe(7)
})

test.each([Interactor.receive('currency'), Interactor])(
  'a cached class is keyed by what the classes in it read too (%#)',
  async (Base) => {
    const Quote = organize((chain) => chain.then(interactor(Base, (c) => c.currency)), Interactor.receive('sku'))
    const Shop = organize((chain) => chain.then(Quote, { cache: {} }))
    for (const currency of ['USD', 'EUR']) expect((await Shop.perform({ sku: 1, currency })).value).toBe(currency)
  },
)
