import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { caught, gate, organize, pause, throwing } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

const steps = (options) => mortal('steps', options)
class Handle {}

test('every run is stored, a second start gives its result, and performSync is refused', async () => {
  const { App, log, note } = steps()
  class Flow extends App {
    perform() {
      return note('A', () => 7)(this.context, this.flow)
    }
  }
  expect([(await start(Flow)).value, (await start(Flow)).value, log]).toEqual([7, 7, ['A']])
  expect(() => Flow.performSync()).toThrow('saved in a store')
  expect((await caught(organize((chain) => chain, Interactor.configure({ save: 'steps' })).perform())).code).toBe(
    'no_store',
  )
  expect(() => Interactor.configure({ save: 'all' })).toThrow("`save` must be 'waits' or 'steps'")
})

test('performOrThrow does not pass off a run that another call is running as a success', async () => {
  const { opened, open } = gate()
  const Flow = steps().flow((chain) => chain.then(() => opened))
  const first = start(Flow)
  await pause(5)
  expect((await caught(Flow.performOrThrow({}, { uid: 'a' }))).result.status).toBe('running')
  open()
  await first
})

test.each([
  ['waits', 'A when B 1 2 C A when B 1 2 C'],
  ['steps', 'A when B 1 2 C C'],
])("with save: '%s', a crash repeats %s", async (save, expected) => {
  const { flow, log, note, crashAt } = mortal(save)
  const Flow = flow((chain) =>
    chain
      .then(
        note('A', () => 5),
        { as: 'a' },
      )
      .branch(
        note('B', (c) => delete c.gone),
        { when: note('when', () => true) },
      )
      .each('items', (c) => Object.assign(c, { twice: c.item * 2, sum: c.sum + c.item }) && log.push(c.item), {
        collect: { twice: 'all' },
      })
      .then(note('C'))
      .checkpoint(),
  )
  await crashAt('C', () => start(Flow, { items: [1, 2], sum: 0, gone: 1 }))
  expect([(await start(Flow)).context, log.join(' ')]).toEqual([{ items: [1, 2], sum: 3, a: 5, all: [2, 4] }, expected])
})

test('a loop goes on in its round, and `until` is not asked again', async () => {
  const { flow, log, note, crashAt } = steps()
  const Round = organize((chain) =>
    chain.then(note('count', (c) => c.n++)).branch(note('last'), { when: (c) => c.n === 2 }),
  )
  const Flow = flow((chain) => chain.repeat(Round, { until: note('until', (c) => c.n === 2) }))
  await crashAt('last', () => start(Flow, { n: 0 }))
  expect([(await start(Flow)).context, log.join(' ')]).toEqual([{ n: 2 }, 'count until count last last until'])
})

test('an arm that has finished is saved while a slower one runs', async () => {
  const { flow, log, note, crashAt } = steps()
  const Flow = flow((chain) => chain.parallel([note('fast', async () => 1), note('slow', () => 2)], { as: 'both' }))
  await crashAt('slow', () => start(Flow))
  expect([(await start(Flow)).context, log]).toEqual([{ both: [1, 2] }, ['fast', 'slow', 'slow']])
})

test('attempts stay counted, and a step of a failed attempt is not done', async () => {
  const { flow, log, note, crashAt } = steps()
  const second = note('second')
  const Try = organize((chain) =>
    chain
      .then(note('A'))
      .branch(second, { when: () => log.length === 3 })
      .then(note('B', throwing('no'))),
  )
  const Flow = flow((chain) => chain.then(Try, { retry: 3 }))
  await crashAt('second', () => start(Flow))
  expect([await caught(start(Flow)), log.join(' ')]).toEqual(['no', 'A B A second second B A B'])
})

test('defaults stay as they were drawn, hooks run once, and the class hears that it was restored', async () => {
  const { App, log, note, crashAt } = steps()
  let draws = 0
  class Flow extends App.receive('id', undefined, { default: () => ++draws }) {
    static perform = this.action(note('A')).then(note('B', (c) => c.id))
    beforeAction() {
      log.push('before')
    }
    onContextRestored() {
      log.push('restored')
    }
  }
  await crashAt('B', () => start(Flow))
  expect([(await start(Flow)).value, log.join(' ')]).toEqual([1, 'before A B restored B'])
})

test('a method runs again with the hook that set it up, but not once it has finished', async () => {
  const { flow, log, note, crashAt } = steps()
  class Pay extends Interactor {
    beforeAction() {
      this.client = 'client'
    }
    perform() {
      return note('pay', () => this.client)(this.context, this.flow)
    }
    afterAction() {
      return note('after')(this.context, this.flow)
    }
  }
  const Flow = flow((chain) => chain.then(Pay, { as: 'by' }))
  for (const name of ['pay', 'after']) await crashAt(name, () => start(Flow))
  expect([(await start(Flow)).context, log.join(' ')]).toEqual([{ by: 'client' }, 'pay pay after after'])
})

test('middleware does not see a finished step again', async () => {
  const { flow, App, note, crashAt } = steps()
  const seen = []
  const Flow = flow(
    (chain) => chain.then(note('A')).then(note('B')),
    App.configure({ middleware: (step, next) => seen.push(step.name) && next() }),
  )
  await crashAt('B', () => start(Flow))
  await start(Flow)
  expect(seen).toEqual(['Organizer', 'A', 'B', 'Organizer', 'B'])
})

test('what a finished step changed in place, in a raw value or a class instance, is kept', async () => {
  class Counter {
    n = 0
  }
  const codec = {
    name: 'counter',
    match: Counter,
    store: ({ n }) => n,
    fetch: (n) => Object.assign(new Counter(), { n }),
  }
  const { flow, App, note, crashAt } = steps({ codecs: [codec] })
  const change = (c) => void [c.list.push(1), c.box.counter.n++]
  const Flow = flow(
    (chain) => chain.then(change).then(change).then(note('B')),
    App.mutate('list', undefined, { raw: true }).mutate('box'),
  )
  await crashAt('B', () => start(Flow, { list: [], box: { counter: new Counter() } }))
  const { context } = await start(Flow)
  expect([context.list, context.box.counter.n]).toEqual([[1, 1], 2])
})

test('a step whose writes cannot be saved runs again, and so do only the steps that read them', async () => {
  const { flow, log, note, crashAt } = steps()
  const Flow = flow((chain) =>
    chain
      .then(
        note('open', () => new Handle()),
        { as: 'handle' },
      )
      .then(note('spare', () => new Handle()))
      .then(
        note('use', (c) => c.handle instanceof Handle),
        { as: 'isHandle' },
      )
      .then(note('close', (c) => delete c.handle)),
  )
  await crashAt('close', () => start(Flow))
  expect([(await start(Flow)).context, log.join(' ')]).toEqual([
    { isHandle: true },
    'open spare use close open use close',
  ])
})

test('a signal that was used before a crash counts once, and its condition is not asked again', async () => {
  const { flow, log, note, crashAt } = steps()
  const Vote = organize((chain) =>
    chain.waitFor(['vote', note('when', () => true)], { provide: { n: undefined } }).then(note('count')),
  )
  const Flow = flow((chain) => chain.then(Vote).then(note('B')).waitFor('vote'))
  await start(Flow)
  await crashAt('B', () => Flow.resume('a', 'vote', { n: 1 }))
  expect([{ ...(await start(Flow)) }, log.join(' ')]).toMatchObject([
    { status: 'waiting', context: { n: 1 } },
    'when count B B',
  ])
})

test('a cancel after a crash leaves from where the run had got to', async () => {
  const { flow, log, note, undo, crashAt } = steps()
  const Inner = organize((chain) =>
    chain
      .then(
        note('B', () => 1),
        { as: 'b', ...undo('B') },
      )
      .then(note('C'), { onCancel: note('handler') }),
  )
  const Flow = flow((chain) => chain.then(note('A'), undo('A')).then(Inner))
  await crashAt('C', () => start(Flow))
  expect([{ ...(await Flow.cancelRun('a')) }, log.slice(3)]).toMatchObject([
    { status: 'cancelled', context: { b: 1 } },
    ['undo B', 'handler', 'undo A'],
  ])
})

test('a checkpoint that a deployment puts before a finished step does not make it run again', async () => {
  const { flow, log, note, crashAt } = steps()
  const rest = (chain) =>
    chain
      .then(
        note('A', () => 1),
        { as: 'a' },
      )
      .then(note('B'))
  await crashAt('B', () => start(flow(rest)))
  const Next = flow((chain) => rest(chain.waitFor('go')))
  await start(Next)
  expect([(await Next.resume('a', 'go')).context, log]).toEqual([{ a: 1 }, ['A', 'B', 'B']])
})

test('a class whose method has finished is not validated again', async () => {
  const { App, log, note, crashAt } = steps()
  const done = note('done')
  class SignUp extends App {
    validate() {
      if (log.includes('created')) this.flow.fail('The email is taken')
    }
    perform() {
      log.push('created')
    }
    onSuccess() {
      return done(this.context, this.flow)
    }
  }
  await crashAt('done', () => start(SignUp))
  expect([(await start(SignUp)).status, log]).toEqual(['success', ['created', 'done', 'done']])
})

test('what other arms finish does not excuse an arm that keeps killing the process', async () => {
  const { flow, note, log, crashAt } = mortal('steps')
  // Each pass finishes one more round, and then hangs with the process.
  const round = note('round', () =>
    log.filter((name) => name === 'round').length % 2 ? undefined : new Promise(() => {}),
  )
  const Busy = flow((chain) => chain.repeat(round, { times: 9 }))
  const Order = flow((chain) => chain.parallel([Busy, note('deadly')]))
  for (const _ of [1, 2, 3, 4, 5]) await crashAt('deadly', () => start(Order))
  await Promise.race([start(Order), pause(200)])
  expect(log.filter((name) => name === 'deadly')).toHaveLength(5)
})
