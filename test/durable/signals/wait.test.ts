import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../../src/index.js'
import { caught, failing, journal, organize, pause, throwing, undoable } from '../../support/helpers.js'
import { eventually, world } from '../../support/stores.js'

test('a run stops at a wait, and a signal takes it on with its parsed keys', async () => {
  const { log, note } = journal()
  const Flow = world().flow((chain) =>
    chain
      .then(note('A'))
      .waitFor('signed', { provide: { at: z.coerce.date() } })
      .then(note('B', () => 7)),
  )
  const first = await Flow.performOrThrow({ id: 1 })
  expect({ ...first }).toMatchObject({ status: 'waiting', success: false, waitingFor: ['signed'], context: { id: 1 } })
  const ended = { status: 'success', waitingFor: undefined, value: 7, context: { id: 1, at: new Date(5) } }
  expect({ ...(await Flow.resume(first.uid, 'signed', { at: 5 })) }).toMatchObject({ ...ended, delivery: 'applied' })
  expect({ ...(await Flow.resume(first.uid, 'signed', { at: 6 })) }).toMatchObject({ ...ended, delivery: 'late' })
  expect(log).toEqual(['A', 'B'])
})

test('a class with a uniqueId is a signal', async () => {
  class Review extends Interactor {
    static uniqueId = 'review'
  }
  const Flow = world().flow((chain) => chain.waitFor(Review))
  const { uid, waitingFor } = await Flow.perform()
  expect([waitingFor, (await Flow.resume(uid, Review)).status]).toEqual([['review'], 'success'])
})

describe('all of two signals', () => {
  const build = (note) =>
    world().flow((chain) =>
      chain.waitFor({ all: ['a', 'b'] }, { provide: { a: z.number(), b: z.number() } }).then(note('after')),
    )

  test.each(['ab', 'ba'])('in the order %s', async ([first, second]) => {
    const { log, note } = journal()
    const Flow = build(note)
    const { uid } = await Flow.perform()
    expect((await Flow.resume(uid, first, { [first]: 1 })).waitingFor).toEqual([second])
    expect((await Flow.resume(uid, first, { [first]: 2 })).delivery).toBe('late')
    expect((await caught(Flow.resume(uid, second))).key).toBe(second)
    expect((await Flow.resume(uid, second, { [second]: 1 })).context).toEqual({ a: 1, b: 1 })
    expect(log).toEqual(['after'])
  })

  test('both at once', async () => {
    const { log, note } = journal()
    const Flow = build(note)
    const { uid } = await Flow.perform()
    await Promise.all([Flow.resume(uid, 'a', { a: 1 }), Flow.resume(uid, 'b', { b: 2 })])
    expect([(await Flow.findRun(uid)).context, log]).toEqual([{ a: 1, b: 2 }, ['after']])
  })
})

test('any goes on with the first signal, and the other is late', async () => {
  const Flow = world().flow((chain) =>
    chain.waitFor({ any: ['yes', 'no'] }, { provide: { reason: z.string() } }).waitFor('end'),
  )
  const { uid } = await Flow.perform()
  expect((await Flow.resume(uid, 'yes')).waitingFor).toEqual(['end'])
  expect((await Flow.resume(uid, 'no', { reason: 'slow' })).delivery).toBe('late')
})

test('a signal whose condition is false does not count, leaves no key, and can be sent again', async () => {
  const { App } = world()
  const log = []
  class Flow extends App.receive('needed') {
    static perform = this.action().waitFor(['vote', (c, flow) => c.votes + flow.env.bonus >= c.needed], {
      provide: { votes: z.number() },
    })
    onContextRestored(action) {
      log.push(`restored ${action} ${this.context.needed}`)
    }
    async onCheckingContinueSignal(wait) {
      log.push(`checking ${wait}`)
    }
    onContinueSignalChecked(wait, verdict) {
      log.push(`checked ${wait} ${verdict}`)
    }
  }
  const { uid } = await Flow.perform({ needed: 3 })
  const vote = (bonus) => Flow.resume(uid, 'vote', { votes: 2 }, { deliveryId: 'same', env: { bonus } })
  expect({ ...(await vote(0)) }).toMatchObject({ status: 'waiting', waitingFor: ['vote'] })
  expect((await Flow.findRun(uid)).context).toEqual({ needed: 3 })
  expect((await vote(1)).context).toEqual({ needed: 3, votes: 2 })
  expect(log).toEqual(
    [false, true].flatMap((verdict) => ['restored perform 3', 'checking vote', `checked vote ${verdict}`]),
  )
})

test.each([
  [{ signer: 'a', isAdmin: true }, 'bad_payload'],
  [JSON.parse('{"signer":"a","__proto__":{}}'), 'bad_payload'],
  ['text', 'bad_payload'],
  [{ signer: 5 }, 'contract_broken'],
  [undefined, 'contract_broken'],
])('the payload %j is refused, now or early, and the run is unchanged', async (payload, code) => {
  const { flow, backend } = world()
  const provide = { signer: z.string() }
  const Flow = flow((chain) => chain.waitFor('now', { provide }).waitFor('later', { provide }))
  const { uid } = await Flow.perform()
  const before = await backend.read(uid)
  for (const signal of ['now', 'later']) expect((await caught(Flow.resume(uid, signal, payload))).code).toBe(code)
  expect(await backend.read(uid)).toEqual(before)
})

test('an early signal is queued, and used once', async () => {
  const Flow = world().flow((chain) =>
    chain.waitFor('first').repeat(
      organize((inner) => inner.waitFor('second')),
      { times: 2 },
    ),
  )
  const { uid } = await Flow.perform()
  expect({ ...(await Flow.resume(uid, 'second')) }).toMatchObject({ delivery: 'queued', waitingFor: ['first'] })
  expect((await Flow.resume(uid, 'first')).waitingFor).toEqual(['second'])
  expect((await Flow.resume(uid, 'second')).status).toBe('success')
})

test('a signal that the step before the wait causes is kept, and used once', async () => {
  const { log, note } = journal()
  const cause = async (_, { uid }) => {
    const { delivery, status } = await Flow.resume(uid, 'paid', { n: 1 })
    log.push(delivery, status)
  }
  const Flow = world().flow((chain) =>
    chain
      .then(cause)
      .waitFor('paid', { provide: { n: undefined } })
      .then(note('after'))
      .waitFor('paid'),
  )
  expect({ ...(await Flow.perform()) }).toMatchObject({ status: 'waiting', context: { n: 1 } })
  expect(log).toEqual(['queued', 'running', 'after'])
})

test('a loop waits again, and a repeat of the first delivery is late', async () => {
  const Round = organize((chain) => chain.waitFor('answer', { provide: { text: undefined } }))
  const Flow = world().flow((chain) => chain.each('questions', Round, { collect: { text: 'answers' } }))
  const { uid } = await Flow.perform({ questions: new Set([1, 2]) })
  const outcomes = []
  for (const text of ['a', 'a', 'b']) {
    const { delivery, status } = await Flow.resume(uid, 'answer', { text }, { deliveryId: text })
    outcomes.push(`${delivery} ${status}`)
  }
  expect(outcomes).toEqual(['applied waiting', 'late waiting', 'applied success'])
  expect((await Flow.findRun(uid)).context.answers).toEqual(['a', 'b'])
})

describe('time', () => {
  test('a sleep ends when a worker finds it due, and may be given a Date', async () => {
    const { flow, clock, worker, statusOf } = world()
    const { log, note } = journal()
    const Flow = flow((chain) =>
      chain
        .sleep('3d')
        .then(note('woke'))
        .sleep((c) => c.until),
    )
    const { uid, waitingFor } = await Flow.perform({ until: new Date(4 * 86_400_000) })
    worker(Flow)
    await clock.advance('71h')
    await pause(20)
    expect([waitingFor, log]).toEqual([[], []])
    await clock.advance('1h')
    await eventually(() => log).toEqual(['woke'])
    await statusOf(Flow, uid).toBe('waiting')
    await clock.advance('1d')
    await statusOf(Flow, uid).toBe('success')
  })

  test('a time that is not a Date is an exception', async () => {
    expect(
      (
        await caught(
          world()
            .flow((chain) => chain.sleep(() => 5))
            .perform(),
        )
      ).message,
    ).toContain('must be a valid Date')
  })

  test.each([
    ['no onTimeout fails', {}, 'failure', ['A', 'undo A'], ['Timed out waiting for signed']],
    ['an onTimeout goes on', { onTimeout: () => {} }, 'success', ['A', 'B'], []],
    ['an onTimeout that cancels ends', { onTimeout: (_, flow) => flow.cancel() }, 'cancelled', ['A', 'undo A'], []],
  ])('a timeout with %s', async (_, options, status, steps, errors) => {
    const { flow, clock, worker, statusOf } = world()
    const { log, note } = journal()
    const Flow = flow((chain) =>
      chain
        .then(undoable(log, 'A'))
        .waitFor('signed', { timeout: '7d', ...options })
        .then(note('B')),
    )
    const { uid } = await Flow.perform()
    worker(Flow)
    await clock.advance('7d')
    await statusOf(Flow, uid).toBe(status)
    expect([log, (await Flow.findRun(uid)).errors.fullMessages]).toEqual([steps, errors])
  })

  test('an onTimeout may wait in its turn', async () => {
    const { flow, clock } = world()
    const Escalate = organize((chain) => chain.waitFor('boss'))
    const Flow = flow((chain) => chain.waitFor('clerk', { timeout: 10, onTimeout: Escalate }))
    const { uid } = await Flow.perform()
    await clock.advance(10)
    expect({ ...(await Flow.resume(uid, 'clerk')) }).toMatchObject({ delivery: 'late', waitingFor: ['boss'] })
    expect((await Flow.resume(uid, 'boss')).status).toBe('success')
  })

  test.each([
    [9, 'signal'],
    [10, 'timeout'],
  ])('of a deadline at 10 and a signal at %i, only the %s wins, although a worker races', async (time, winner) => {
    const { flow, clock, worker, statusOf } = world()
    const { log, note } = journal()
    const Flow = flow((chain) =>
      chain.waitFor(['go', note('signal', () => pause(10).then(() => true))], {
        timeout: 10,
        onTimeout: note('timeout'),
      }),
    )
    const { uid } = await Flow.perform()
    await clock.advance(time)
    worker(Flow)
    await Promise.all([Flow.resume(uid, 'go'), clock.advance(5)])
    await statusOf(Flow, uid).toBe('success')
    expect(log).toEqual([winner])
  })

  test('a reminder runs once and the run keeps waiting, even if it throws', async () => {
    const { flow, clock, worker, statusOf, reported } = world()
    const { log, note } = journal()
    const Flow = flow((chain) =>
      chain.waitFor('go', { timeout: '3d', reminder: { after: '1d', run: note('nudge', throwing('no mail')) } }),
    )
    const { uid } = await Flow.perform()
    worker(Flow)
    await clock.advance('1d')
    await eventually(() => reported).toEqual(['no mail'])
    await statusOf(Flow, uid).toBe('waiting')
    await clock.advance('2d')
    await statusOf(Flow, uid).toBe('failure')
    expect(log).toEqual(['nudge'])
  })
})

const Waiting = organize((chain) => chain.waitFor('go'))
const step = () => {}

test.each([
  [(chain) => chain.parallel([Waiting]), 'inside a parallel arm'],
  [(chain) => chain.around(step, (block) => block.checkpoint()), 'inside a wrapper'],
  [(chain) => chain.each('items', Waiting, { concurrency: 2 }), 'inside a concurrent loop'],
  [(chain) => chain.then(Waiting, { retry: 2 }), '`retry`'],
  [(chain) => chain.failure(Waiting), 'inside a handler'],
  [(chain) => chain.then(step, { onCancel: Waiting }), 'inside a handler'],
  [(chain) => chain.then(step, { rollback: Waiting }), 'inside a rollback'],
  [(chain) => chain.async(Waiting), 'inside a background step'],
  [(chain) => chain.waitFor('a', { reminder: { after: 1, run: Waiting } }), 'inside a reminder'],
  [(chain) => chain.waitFor('a', { reminder: { run: step } }), '`after` must be'],
  [(chain) => chain.waitFor('a', { onTimeout: step }), 'needs a `timeout`'],
  [(chain) => chain.waitFor('a', { provide: { errors: undefined } }), 'reserved'],
  [(chain) => chain.waitFor({ all: ['a', 'a'] }), 'twice'],
  ...['', { all: [] }, { some: ['a'] }, { all: ['a'], any: ['b'] }].map((signal) => [
    (chain) => chain.waitFor(signal),
    'a wait takes',
  ]),
  [(chain) => chain.sleep(), '`duration` must be'],
  [(chain) => chain.handoffTo('billing', {}), '`via` must be'],
  [(chain) => chain.async(step, { continueFrom: 'done', durable: false }), 'always durable'],
])('refused where it is written: %s', (build, message) => {
  expect(() => organize(build)).toThrow(message)
})

test('a class that reaches its own wait from a wrapper is refused when it gets there', async () => {
  class Flow extends world().App {
    static perform = this.action()
      .branch('inner', { when: (c) => c.isInner }, (chain) => chain.waitFor('go'))
      .around(
        (run, c) => Object.assign(c, { isInner: true }) && run(),
        (chain) => chain.then(this),
      )
  }
  expect((await caught(Flow.perform())).code).toBe('misplaced_wait')
})

test('the last signal brings the defaults, and the only one of an `any` must bring every key', async () => {
  const provide = { name: z.string(), plan: z.string().default('free'), note: z.string().optional() }
  const Flow = world().flow((chain) => chain.waitFor({ any: ['go'] }, { provide }))
  const { uid } = await Flow.perform()
  expect((await caught(Flow.resume(uid, 'go'))).key).toBe('name')
  expect((await Flow.resume(uid, 'go', { name: 'a' })).context).toStrictEqual({ name: 'a', plan: 'free' })
})

test('an early signal that does not suit the wait which gets it is reported, and can be sent again', async () => {
  const { flow, reported } = world()
  const Flow = flow((chain) =>
    chain
      .waitFor('start')
      .waitFor('n', { provide: { n: z.number() } })
      .waitFor('n', { provide: { n: z.string() } }),
  )
  const { uid } = await Flow.perform()
  await Flow.resume(uid, 'n', { n: 'one' }, { deliveryId: 'same' })
  expect([(await Flow.resume(uid, 'start')).waitingFor, reported.map(({ code }) => code)]).toEqual([
    ['n'],
    ['contract_broken'],
  ])
  expect((await Flow.resume(uid, 'n', { n: 1 }, { deliveryId: 'same' })).context).toEqual({ n: 1 })
})

test('each signal is judged by its own condition, which reads an unwritten output as undefined', async () => {
  const { flow, App } = world()
  const Flow = flow(
    (chain) =>
      chain.waitFor({
        any: [
          ['a', () => false],
          ['b', (c) => c.out === undefined],
        ],
      }),
    App.provide('out'),
  )
  const { uid } = await Flow.perform()
  expect([(await Flow.resume(uid, 'a')).status, (await Flow.resume(uid, 'b')).status]).toEqual(['waiting', 'success'])
})

test.each([
  [failing, ['The reminder failing']],
  [step, []],
])('a reminder %o leaves no error in the run', async (run, messages) => {
  const { flow, clock, reported } = world()
  const Flow = flow((chain) => chain.waitFor('go', { reminder: { after: 1, run } }))
  const { uid } = await Flow.perform()
  await clock.advance(1)
  const { status, errors } = await Flow.perform({}, { uid })
  expect([status, errors.isEmpty]).toEqual(['waiting', true])
  expect(reported.map(({ message }) => message)).toEqual(messages.map((words) => expect.stringContaining(words)))
})

test('a run that waits inside an onTimeout does not time out again, nor take the first signal', async () => {
  const { flow, clock } = world()
  const Flow = flow((chain) =>
    chain.waitFor('go', { timeout: 1, onTimeout: organize((inner) => inner.waitFor('go').waitFor('end')) }),
  )
  const { uid } = await Flow.perform()
  await clock.advance(1)
  await Flow.perform({}, { uid })
  expect((await Flow.resume(uid, 'go')).waitingFor).toEqual(['end'])
})

test.each([
  ['a parallel arm', (chain, step) => chain.parallel([step])],
  ['a timeout', (chain, step) => chain.then(step, { timeout: '1h' })],
])('a class that reaches its own wait from %s is refused when it gets there', async (_, enclose) => {
  class Flow extends world().App {
    static perform = enclose(
      this.action()
        .branch('inner', { when: (c) => c.isInner }, (chain) => chain.waitFor('go'))
        .then(() => true, { as: 'isInner' }),
      this,
    )
  }
  expect((await caught(Flow.perform())).code).toBe('misplaced_wait')
})
