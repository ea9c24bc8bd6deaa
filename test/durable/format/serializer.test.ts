import Decimal from 'decimal.js'
import { expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { caught, throwing } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

class Account {
  constructor(id, owner) {
    Object.assign(this, { id, owner })
  }
}
const waiting = (chain) => chain.waitFor('go', { provide: { more: undefined } })

test('a codec saves an instance as its id and loads it fresh, once, at any depth', async () => {
  const fetched = []
  const codec = {
    name: 'account',
    match: Account,
    store: async ({ id, owner }) => ({ id, owner }),
    fetch: async ({ id, owner }) => fetched.push(id) && new Account(`${id}!`, owner),
  }
  const { flow, backend } = world({ codecs: [codec] })
  const Flow = flow(waiting)
  const account = Object.assign(new Account('a', new Account('b')), { secret: 'hunter2' })
  const { uid } = await Flow.perform({ account, nested: new Map([['k', [account]]]) })
  expect((await backend.read(uid)).state).not.toContain('hunter2')
  const { context } = await Flow.resume(uid, 'go', { more: new Account('c') })
  expect([context.account, context.more]).toStrictEqual([new Account('a!', new Account('b!')), new Account('c!')])
  expect(context.nested.get('k')[0]).toBe(context.account)
  expect(fetched).toEqual(['b', 'a', 'c'])
})

test('a codec may go by key or by a test, and store a falsy value', async () => {
  const codecs = [
    { name: 'user', key: 'user', store: (user) => user.id, fetch: (id) => ({ id, isFresh: true }) },
    { name: 'fn', match: (value) => typeof value === 'function', store: () => null, fetch: () => 'a function' },
  ]
  const Flow = world({ codecs }).flow(waiting)
  const { uid } = await Flow.perform({ user: { id: 0 }, other: { id: 0 }, callback() {} })
  expect((await Flow.findRun(uid)).context).toEqual({
    user: { id: 0, isFresh: true },
    other: { id: 0 },
    callback: 'a function',
  })
})

test('built-in values and a deleted key come back as they were', async () => {
  const values = () => ({
    buffer: Buffer.from('hi'),
    bytes: new Uint8Array([1]),
    pattern: /a/g,
    url: new URL('https://example.com'),
    zero: -0,
    bare: Object.create(null),
  })
  const Flow = world().flow((chain) => waiting(chain.then((c) => delete c.gone)))
  const { uid } = await Flow.perform({ ...values(), gone: 1 })
  expect((await Flow.resume(uid, 'go')).context).toStrictEqual(values())
})

test.each([
  [new Account(1), 'Account'],
  [() => {}, 'function'],
  [Symbol('s'), 'symbol'],
  [Promise.resolve(), 'Promise'],
  [new (class Tags extends Set {})(), 'Tags'],
  [new (class Lines extends Array {})(), 'Lines'],
])('%o is refused by its key path', async (bad, type) => {
  const error = await caught(
    world()
      .flow(waiting)
      .perform({ order: { values: [bad] } }),
  )
  expect(error).toMatchObject({
    code: 'unserialisable',
    message: expect.stringContaining(`\`order.values[0]\`: its type is ${type}.`),
  })
})

test('a return value that cannot be saved is left out, and the run ends', async () => {
  const Flow = world().flow((chain) => waiting(chain).then(() => new Account(1)))
  const { uid } = await Flow.perform()
  expect((await Flow.resume(uid, 'go')).value).toBeInstanceOf(Account)
  expect({ ...(await Flow.findRun(uid)) }).toMatchObject({ status: 'success', value: undefined })
})

test.each([
  [{ codecs: [{ name: 'a', store() {}, fetch() {} }] }, '`codecs` must be'],
  [{ lease: 0 }, '`lease` must be'],
  [{ maxbytes: 1 }, 'no option `maxbytes`'],
])('the store options %j are refused', (options, message) => {
  expect(() => memoryStore(options)).toThrow(message)
})

test('a codec by key leaves null and undefined alone, and fetches a value once for a run and its rollbacks', async () => {
  const fetched = []
  const codec = { name: 'user', key: 'user', store: ({ id }) => id, fetch: (id) => fetched.push(id) && { id } }
  const Flow = world({ codecs: [codec] }).flow((chain) => waiting(chain.then(() => {}, { rollback() {} })))
  for (const user of [null, undefined, { id: 1 }]) {
    expect((await Flow.resume((await Flow.perform({ user })).uid, 'go')).context).toStrictEqual({ user })
  }
  expect(fetched).toEqual([1])
})

test('a codec that throws in store(), or is gone, is named', async () => {
  const codec = { name: 'account', match: Account, store: ({ id }) => id.trim(), fetch: String }
  const [old, today] = [world({ codecs: [codec] }), world()]
  const thrown = await caught(old.flow(waiting).perform({ account: new Account() }))
  const { uid } = await old.flow(waiting).perform({ account: new Account('a') })
  await today.backend.insert(await old.backend.read(uid), 0)
  expect([thrown, await caught(today.flow(waiting).findRun(uid))]).toMatchObject([
    { code: 'codec_failed', message: expect.stringContaining('`account` threw in store()') },
    { code: 'codec_failed', message: expect.stringContaining("`account`. Add it to the store's `codecs`") },
  ])
})

test("a codec fault in a signal's payload leaves the wait as it was", async () => {
  const codec = { name: 'more', key: 'more', store: String, fetch: throwing(new Error('down')) }
  const Flow = world({ codecs: [codec] }).flow(waiting)
  const { uid } = await Flow.perform()
  expect((await caught(Flow.resume(uid, 'go', { more: 1 }))).code).toBe('codec_failed')
  expect((await Flow.findRun(uid)).waitingFor).toEqual(['go'])
})

function Point(x) {
  this.x = x
}

function IsPoint(value) {
  return value instanceof Point
}

test.each([
  ['a constructor with no methods', Point],
  ['an arrow function', (value) => IsPoint(value)],
  ['a test with a capital', IsPoint],
  [
    'a test that passes on `this`',
    function (...args) {
      return IsPoint.apply(this, args)
    },
  ],
])('`match` may be %s', async (_, match) => {
  const codec = { name: 'point', match, store: ({ x }) => x, fetch: (x) => new Point(x) }
  const Flow = world({ codecs: [codec] }).flow(waiting)
  const values = { point: new Point(1), plain: { x: 2 } }
  expect((await Flow.findRun((await Flow.perform(values)).uid)).context).toStrictEqual(values)
})

const PlainDate = class PlainDate {
  [Symbol.toStringTag] = 'Temporal.PlainDate'
}
const tangled = { account: new Account(1) }
tangled.account.owner = tangled

test.each([
  ['Decimal', new Decimal(1), '`more`: its type is Decimal.'],
  ['a nameless subclass', new (class extends Map {})(), '`more`: its type is'],
  ['a subclass of a view', new (class Bytes extends Uint8Array {})(1), '`more`: its type is Bytes.'],
  ['shared memory', new SharedArrayBuffer(1), '`more`: its type is SharedArrayBuffer.'],
  ['a boxed symbol', Object(Symbol('s')), '`more`: its type is Symbol.'],
  ['a symbol as a key', { a: { [Symbol('s')]: 1 } }, '`more.a`: it has a symbol as a key.'],
  ['`__proto__`', JSON.parse('[{ "__proto__": 1 }]'), '`more[0]`: it has a key `__proto__`.'],
  ['what a Set holds', new Set([1, { 'a b': new WeakMap() }]), '`more.values()[1]["a b"]`: its type is WeakMap.'],
  ['what a Map holds', new Map([['k', new Map([[() => {}, 1]])]]), '`more.get("k").keys()[0]`: its type is function.'],
  [
    'a getter that throws',
    [Object.defineProperty({}, 'a', { enumerable: true, get: throwing(1) })],
    '`more[0]`: a getter',
  ],
  ['what a codec stores', new Account(() => {}), '`more<codec account>.id`: its type is function.'],
  ['a cycle through a codec', tangled, '`: what a codec stores leads back'],
  ...('Temporal' in globalThis ? [] : [['Temporal that is not global', new PlainDate(), 'its type is PlainDate.']]),
])('%s is refused with its path, in params and in a signal', async (_, more, message) => {
  const codec = { name: 'account', match: Account, store: (account) => ({ ...account }), fetch: (data) => data }
  const Flow = world({ codecs: [codec] }).flow(waiting)
  const { uid } = await Flow.perform()
  for (const error of [await caught(Flow.perform({ more })), await caught(Flow.resume(uid, 'go', { more }))])
    expect(error).toMatchObject({ code: 'unserialisable', message: expect.stringContaining(message) })
})
