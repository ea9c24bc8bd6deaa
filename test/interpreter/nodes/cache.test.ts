import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { Interactor, type } from '../../../src/index.js'
import { manualClock } from '../../../src/testing/index.js'
import { failing, gate, interactor, organize, pause, undoable } from '../../support/helpers.js'

function lookup(cache = {}, more = () => {}, Base = Interactor) {
  const calls = []
  const Find = interactor(Interactor.receive('id').provide('user'), async (c, flow) => {
    calls.push(c.id)
    c.user = { tags: [] }
    await more(c, flow)
    return { found: true }
  })
  return { calls, Find, Subject: organize((chain) => chain.then(Find, { cache }), Base) }
}

test('it is keyed by the received values alone', async () => {
  const { Subject, calls } = lookup()
  for (const [other, id] of [{ a: 1, b: [2] }, { b: [2], a: 1 }, 1, '1', 1].entries())
    await Subject.perform({ id, other })
  expect(calls).toEqual([{ a: 1, b: [2] }, 1, '1'])
})

test('a caller that changes what it got does not affect the next hit', async () => {
  const { Subject, calls } = lookup()
  for (let round = 0; round < 3; round++) {
    const { context, value } = await Subject.perform({ id: 1 })
    expect([context.user, value]).toEqual([{ tags: [] }, { found: true }])
    context.user.tags.push('changed')
    value.found = false
  }
  expect(calls).toEqual([1])
})

test('an entry ends with its ttl', async () => {
  const clock = manualClock()
  const { Subject, calls } = lookup({ ttl: '1m' }, undefined, Interactor.configure({ clock }))
  const counts = []
  for (const time of [0, 59_999, 1]) {
    await clock.advance(time)
    await Subject.perform({ id: 1 })
    counts.push(calls.length)
  }
  expect(counts).toEqual([1, 1, 2])
})

test('it stays within max, dropping the least recently used', async () => {
  const { Subject, calls } = lookup({ max: 2 })
  for (const id of [1, 2, 1, 3, 1, 2]) await Subject.perform({ id })
  expect(calls).toEqual([1, 2, 3, 2])
})

test('concurrent equal calls share one run, and its failure, which is not kept', async () => {
  const { Subject, calls } = lookup({}, (c, flow) => pause().then(() => c.id === 2 && flow.fail('no')))
  const results = await Promise.all([1, 1, 2, 2].map((id) => Subject.perform({ id })))
  expect(results.map((result) => result.errors.fullMessages)).toEqual([[], [], ['no'], ['no']])
  expect(results[0].context.user).not.toBe(results[1].context.user)
  await Subject.perform({ id: 2 })
  expect(calls).toEqual([1, 2, 2])
})

test('an abort of one sharing call does not cancel the others', async () => {
  const { Subject, calls } = lookup({}, (_, flow) => pause(5).then(() => flow.signal.throwIfAborted()))
  const [leader, follower] = [new AbortController(), new AbortController()]
  const runs = [leader, follower, {}, {}].map(({ signal }) => Subject.perform({ id: 1 }, { signal }))
  leader.abort()
  follower.abort()
  expect((await Promise.all(runs)).map((result) => result.status)).toEqual([
    'cancelled',
    'cancelled',
    'success',
    'success',
  ])
  expect(calls).toEqual([1, 1])
})

test('key takes the place of the received values', async () => {
  const { Subject, calls } = lookup({ key: (c) => c.id.toLowerCase() })
  for (const id of ['a', 'A', 'b']) await Subject.perform({ id })
  expect(calls).toEqual(['a', 'b'])
})

test("an isolate is keyed by what crosses, and an inline step by its class's keys", async () => {
  const { Find, calls } = lookup()
  const Subject = organize(
    (chain) =>
      chain
        .isolate(Find, { receive: { id: 'a' }, provide: { user: 'owner' }, cache: {} })
        .then((c) => calls.push(`b${c.b}`), { cache: {} }),
    Interactor.receive('a').receive('b'),
  )
  for (const b of [1, 1, 2]) expect((await Subject.perform({ a: 0, b })).context.owner).toEqual({ tags: [] })
  expect(calls).toEqual([0, 'b1', 'b2'])
})

test('what was rolled back is forgotten, and a hit has nothing to roll back', async () => {
  const log = []
  const Subject = organize((chain) =>
    chain.then(undoable(log, 'A'), { cache: { key: () => 1 } }).branch(failing, { when: (c) => c.fails }),
  )
  for (const fails of [true, false, true]) await Subject.perform({ fails })
  expect(log).toEqual(['A', 'undo A', 'A'])
})

test('a call with a stand-in neither reads nor fills the cache', async () => {
  const { Subject, Find } = lookup()
  const replace = [[Find, (c) => Object.assign(c, { user: 'fake' })]]
  const users = []
  for (const options of [{ replace }, {}, { replace }])
    users.push((await Subject.perform({ id: 1 }, options)).context.user)
  expect(users).toEqual(['fake', { tags: [] }, 'fake'])
})

test('performSync does not wait for an equal call that is under way, nor take its followers', async () => {
  const { opened, open } = gate()
  const Subject = organize((chain) => chain.then((_, { env }) => env.answer, { cache: { key: () => 1 } }))
  const runs = [1, 2].map(() => Subject.perform({}, { env: { answer: opened } }))
  expect(Subject.performSync({}, { env: { answer: 'sync' } }).value).toBe('sync')
  open('async')
  expect((await Promise.all(runs)).map(({ value }) => value)).toEqual(['async', 'async'])
})

describe.each([
  ['a run that is not stored', () => Interactor, (chain) => chain],
  ['a stored run, after a wait', () => Interactor.configure({ store: memoryStore() }), (chain) => chain.checkpoint()],
  [
    'a run that saves every step',
    () => Interactor.configure({ store: memoryStore(), save: 'steps' }),
    (chain) => chain,
  ],
])('in %s', (_, base, between) => {
  test.each([
    ['the option', (step, undo) => [step, { rollback: undo }]],
    ['the option and `as`', (step, undo) => [step, { rollback: undo, as: 'hold' }]],
    ['the option, from the start', (step, undo) => [step, { rollback: undo, rollbackOn: 'start' }]],
    ['the option in the place of a method', (step, undo) => [undoable([], 'Hold', step), { rollback: undo }]],
    ['a method, from the start', (step, undo) => [undoable([], 'Hold', step, undo), { rollbackOn: 'start' }]],
  ])('a rollback by %s removes the entry, and a hit releases nothing', async (_, written) => {
    const log = []
    const [step, options] = written(
      () => log.push('hold'),
      () => log.push('release'),
    )
    const Subject = organize(
      (chain) =>
        between(chain.then(step, { ...options, cache: { key: () => 1 } })).branch(failing, { when: (c) => c.fails }),
      base(),
    )
    const runs = []
    for (const fails of [true, false, true, false]) {
      const { status, inDoubt } = await Subject.perform({ fails })
      runs.push([status, ...inDoubt, ...log.splice(0)].join(' '))
    }
    expect(runs).toEqual(['failure hold release', 'success hold', 'failure', 'success'])
  })
})

describe('a declared service', () => {
  const Base = Interactor.dependsOn({ db: type() }).receive('id')
  const read = (_, { env }) => (typeof env.db === 'function' ? env.db() : env.db).reads.push('read')
  const Find = interactor(Base, read)

  class Tenant {
    reads = []
    db() {
      return this
    }
  }

  test.each([
    ['of the class', (chain) => chain.then(Find, { cache: {} })],
    [
      'of a class inside it',
      (chain) =>
        chain.then(
          organize((inner) => inner.then(Find), Interactor.receive('id')),
          { cache: {} },
        ),
    ],
    ['under .isolate', (chain) => chain.isolate(Find, { receive: ['id'], cache: {} })],
    ['of the class of an inline step', (chain) => chain.then(read, { cache: {} })],
  ])('%s is part of the key, by identity, and no other is', async (_, build) => {
    const Subject = organize(build, Base)
    const [first, second] = [{ reads: [] }, { reads: [] }]
    for (const db of [first, second, first, second]) await Subject.perform({ id: 1 }, { env: { db, logger: {} } })
    expect({ first, second }).toEqual({ first: { reads: ['read'] }, second: { reads: ['read'] } })
  })

  test('that is a method counts as its instance', async () => {
    const Subject = organize((chain) => chain.then(Find, { cache: {} }), Base.configure({ env: { more: 1 } }))
    const tenants = [new Tenant(), new Tenant()]
    for (const env of [...tenants, ...tenants]) await Subject.perform({ id: 1 }, { env })
    expect(tenants.map(({ reads }) => reads)).toEqual([['read'], ['read']])
  })
})

test('a rollback inside two caches removes both entries', async () => {
  const log = []
  const cache = { key: () => 1 }
  const Inner = organize((chain) => chain.then(undoable(log, 'A'), { cache }))
  const Subject = organize((chain) => chain.then(Inner, { cache }).branch(failing, { when: (c) => c.fails }))
  for (const fails of [true, false]) await Subject.perform({ fails })
  expect(log).toEqual(['A', 'undo A', 'A'])
})

describe('a recovery', () => {
  test('inside a cached step keeps it out of the cache, also when an earlier attempt recovered at the same place', async () => {
    let isDown = true
    const Price = organize((chain) =>
      chain.then((_, flow) => (isDown ? flow.fail('Down') : 'live'), { as: 'price', recover: () => 'guess' }),
    )
    const failures = [new Error('First attempt')]
    const Quote = organize((chain) =>
      chain.then(Price, { cache: { key: () => 'price' } }).then(() => {
        if (failures.length > 0) throw failures.pop()
      }),
    )
    const Flow = organize((chain) => chain.then(Quote, { retry: 2 }))
    expect((await Flow.perform()).context.price).toBe('guess')
    isDown = false
    expect((await Flow.perform()).context.price).toBe('live')
  })

  test('in another arm does not keep a step out of the cache', async () => {
    let calls = 0
    const Cached = organize((chain) => chain.then(async () => calls++, { cache: { key: () => 'key' } }))
    const Recovers = organize((chain) => chain.then((_, flow) => flow.fail('Down'), { recover: true }))
    const Flow = organize((chain) => chain.parallel([Cached, Recovers]))
    await Flow.perform()
    await Flow.perform()
    expect(calls).toBe(1)
  })
})
