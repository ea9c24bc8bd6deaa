import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../../src/durable/index.js'
import { Interactor, type } from '../../../src/index.js'
import { caught, organize, pause } from '../../support/helpers.js'

const sync = (generate) => generate
const async = (generate) =>
  async function* (context, flow) {
    yield* generate(context, flow)
  }
const Stored = Interactor.configure({ store: memoryStore(), save: 'steps' })

/** Gives 1, calls the verb, and would then go on for good. */
const callingVerb = (verb, log = []) =>
  function* (_, flow) {
    try {
      yield 1
      flow[verb]('bad_page')
      for (;;) yield 2
    } finally {
      log.push('closed')
    }
  }

describe.each([
  ['a generator', sync, 1],
  ['a generator, side by side', sync, 2],
  ['an async generator', async, 1],
  ['an async generator, side by side', async, 2],
])('%s that gives the items', (_, kind, concurrency) => {
  const loop = (generate, Base = Interactor, step = () => {}) =>
    organize((chain) => chain.each(kind(generate), step, { concurrency }), Base)

  test.each([
    ['fail', 'failure', ['undo 1']],
    ['failWith', 'failure', ['undo 1']],
    ['cancel', 'cancelled', ['undo 1']],
    ['terminate', 'terminated', []],
    ['succeed', 'success', []],
    ['skipRest', 'success', []],
  ])('ends the run with %s', async (verb, status, undone) => {
    const log = []
    const options = { concurrency, rollback: ({ item }) => log.push(`undo ${item}`) }
    const Flow = organize(
      (chain) =>
        chain.each(kind(callingVerb(verb, log)), ({ item }) => log.push(item), options).then(() => log.push('next')),
      Interactor.failsWith('bad_page'),
    )
    expect({ status: (await Flow.perform()).status, log }).toEqual({ status, log: [1, 'closed', ...undone] })
  })

  test('gives its message, its errors and its reason', async () => {
    function* generate({ errors }, flow) {
      yield 1
      errors.add('page', 'is torn')
      flow.failWith('bad_page', { page: 2 })
      flow.fail('No more')
    }
    const { errors, failure } = await loop(
      generate,
      Interactor.failsWith('bad_page', z.object({ page: z.number() })),
    ).perform()
    expect(errors.fullMessages).toEqual(expect.arrayContaining(['page is torn', 'No more']))
    expect(failure).toMatchObject({ code: 'bad_page', details: { page: 2 } })
  })

  test('can fail the run while it is being closed', async () => {
    function* generate(_, flow) {
      try {
        for (;;) yield 1
      } finally {
        flow.fail('Not flushed')
      }
    }
    const { errors } = await loop(generate, Interactor, (_, flow) => flow.succeed()).perform()
    expect(errors.fullMessages).toEqual(['Not flushed'])
  })
})

test('an async generator keeps a transaction from committing', async () => {
  const log = []
  const db = { transaction: (work) => work({}).then(() => log.push('commit')) }
  const Flow = organize(
    (chain) => chain.transaction('db', (block) => block.each(async(callingVerb('fail')), () => {})),
    Interactor.dependsOn({ db: type() }),
  )
  expect({ status: (await Flow.perform({}, { env: { db } })).status, log }).toEqual({ status: 'failure', log: [] })
})

describe('in a stored run', () => {
  test.each([
    ['fail', 'failure', []],
    ['cancel', 'cancelled', []],
    ['terminate', 'terminated', [1]],
    ['succeed', 'success', [1]],
  ])('a generator ends the run with %s', async (verb, status, done) => {
    const log = []
    const Flow = organize(
      (chain) => chain.each(callingVerb(verb), ({ item }) => log.push(item)).then(() => log.push('next')),
      Stored,
    )
    expect({ status: (await Flow.perform()).status, log }).toEqual({ status, log: done })
  })

  test('its verdict lasts across a wait in an item', async () => {
    const Wait = organize((chain) => chain.waitFor('go'))
    const Flow = organize((chain) => chain.each(callingVerb('terminate'), Wait), Stored)
    const { uid } = await Flow.perform()
    expect((await Flow.resume(uid, 'go')).status).toBe('terminated')
  })
})

test.each([
  [
    'a draft',
    function* ({ stats }) {
      yield stats.skipped++
    },
  ],
  [
    'a draft, if async',
    async function* ({ stats }) {
      yield stats.seen.add(1)
    },
  ],
  [
    'a key',
    function* (context) {
      yield Object.assign(context, { stats: 1 })
    },
  ],
  [
    'a draft that its function had changed',
    ({ stats }) => {
      stats.skipped++
      return (function* () {
        yield stats.skipped++
      })()
    },
  ],
])('a generator cannot write to %s', async (_, source) => {
  const Flow = organize((chain) => chain.each(source, () => {}), Interactor.mutate('stats'))
  expect(await caught(Flow.perform({ stats: { skipped: 0, seen: new Set() } }))).toMatchObject({
    code: 'late_write',
    message: expect.stringMatching(/`stats`.*write in the loop's step/),
  })
})

describe('an async iterable that is a plain object', () => {
  const cursor = (left) => ({
    [Symbol.asyncIterator]: () => ({ next: async () => ({ done: left.length === 0, value: left.shift() }) }),
  })

  test('is refused by a second attempt', async () => {
    const Loop = organize((chain) => chain.each('rows', ({ item }) => item === 2 && expect.unreachable()))
    const Flow = organize((chain) => chain.then(Loop, { retry: 2 }))
    expect(await caught(Flow.perform({ rows: cursor([1, 2, 3]) }))).toMatchObject({ code: 'not_iterable' })
  })

  test('may serve another run', async () => {
    const [seen, rows] = [[], { [Symbol.asyncIterator]: () => cursor([1])[Symbol.asyncIterator]() }]
    const Flow = organize((chain) => chain.each('rows', ({ item }) => seen.push(item)))
    await Flow.perform({ rows })
    await Flow.perform({ rows })
    expect(seen).toEqual([1, 1])
  })
})

test.each([
  ['performSync', (rows) => organize((chain) => chain.each('rows', () => {})).performSync({ rows })],
  [
    'a stored run',
    (rows) =>
      organize(
        (chain) =>
          chain.each(
            () => rows,
            () => {},
          ),
        Stored,
      ).perform(),
  ],
  [
    'a function that fails',
    (rows) =>
      organize((chain) =>
        chain.each(
          (_, flow) => flow.fail() ?? rows,
          () => {},
        ),
      ).perform(),
  ],
])('a stream that is left unread by %s is destroyed', async (_, run) => {
  const rows = Readable.from([1])
  await Promise.allSettled([Promise.resolve(rows).then(run)])
  await pause()
  expect(rows.destroyed).toBe(true)
})
