import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, failing, interactor, journal, organize, reporting, throwing, undoable } from '../support/helpers.js'

const boom = new Error('boom')

test.each([
  ['D', ['A', 'B', 'C', 'D', 'undo C', 'undo B', 'undo A']],
  ['C', ['A', 'B', 'C', 'undo B', 'undo A']],
])(
  'in A, Inner(B, C), D, a failure of %s rolls back the finished steps once, last first',
  async (culprit, expected) => {
    const log = []
    const [A, B, C, D] = [...'ABCD'].map((name) => undoable(log, name, name === culprit ? failing : undefined))
    const Inner = organize((chain) => chain.then(B).then(C))
    await organize((chain) => chain.then(A).then(Inner).then(D)).perform()
    expect(log).toEqual(expected)
  },
)

test.each([
  ['an exception', throwing(boom), true],
  ['a cancel', (_, flow) => flow.cancel(), true],
  ['a terminate', (_, flow) => flow.terminate(), false],
  ['an early success', (_, flow) => flow.succeed(), false],
])('%s', async (_, last, undoes) => {
  const log = []
  await organize((chain) =>
    chain
      .then(undoable(log, 'A'))
      .then(last)
      .rescueFrom(() => {}),
  ).perform()
  expect(log).toEqual(undoes ? ['A', 'undo A'] : ['A'])
})

test('each level rolls back and then runs its handlers, innermost first', async () => {
  const { log, note } = journal()
  const Inner = organize((chain) => chain.then(undoable(log, 'B')).fail().failure(note('inner')))
  await organize((chain) => chain.then(undoable(log, 'A')).then(Inner).failure(note('outer'))).perform()
  expect(log).toEqual(['A', 'B', 'undo B', 'inner', 'undo A', 'outer'])
})

test('a rollback that throws or fails is listed, and the rest still run', async () => {
  const log = []
  const steps = [
    undoable(log, 'A'),
    undoable(log, 'B', undefined, throwing(boom)),
    undoable(log, 'C', undefined, (_, flow) => flow.fail('stuck')),
  ]
  const result = await organize((chain) => steps.reduce((built, step) => built.then(step), chain).fail('no')).perform()
  expect(log.slice(3)).toEqual(['undo C', 'undo B', 'undo A'])
  expect(result.errors.fullMessages).toEqual(['no'])
  expect(result.rollbackErrors.map((error) => error.message)).toEqual(['The rollback of C failed: stuck', 'boom'])
  expect(result.rollbackErrors[1]).toBe(boom)
  expect(JSON.parse(JSON.stringify(result)).rollbackErrors[1]).toEqual({ name: 'Error', message: 'boom' })
})

test('when the call rejects, rollback errors go to onError', async () => {
  const { App, reported } = reporting()
  const first = new Error('first')
  const Subject = organize((chain) => chain.then(() => {}, { rollback: throwing(boom) }).then(throwing(first)), App)
  expect(await caught(Subject.perform())).toBe(first)
  expect(reported).toEqual([boom])
})

test('a rollback sees the context as its step left it, and its writes land', async () => {
  const rollback = (c) => {
    c.seen = [c.list.length, c.later, c.errors.fullMessages.join()]
  }
  const Subject = organize((chain) =>
    chain
      .then((c) => c.list.push(1), { rollback })
      .then((c) => {
        c.later = c.list.push(2)
      })
      .fail('why'),
  )
  expect((await Subject.perform({ list: [] })).context).toEqual({ list: [1, 2], later: 2, seen: [1, undefined, 'why'] })
})

test('a class rolls back on the instance that did the work, and an organizer before its steps', async () => {
  const log = []
  class Inner extends Interactor {
    static perform = this.action(undoable(log, 'A')).then('keep')
    #kept
    keep() {
      this.#kept = 'kept'
    }
    rollback() {
      log.push(this.#kept)
    }
  }
  await organize((chain) => chain.then(Inner).fail()).perform()
  expect(log).toEqual(['A', 'kept', 'undo A'])
})

test("the option takes the place of the class's method, but not of its steps' rollbacks", async () => {
  const { log, note } = journal()
  const Inner = organize((chain) => chain.then(undoable(log, 'B')))
  const Subject = organize((chain) =>
    chain
      .isolate(undoable(log, 'A'), { rollback: note('instead') })
      .then(Inner, { rollback: note('besides') })
      .fail(),
  )
  await Subject.perform()
  expect(log).toEqual(['A', 'B', 'besides', 'undo B', 'instead'])
})

test('a rollback crosses an isolate, with the keys of the inside', async () => {
  const log = []
  const Child = undoable(log, 'A', undefined, (c) => log.push({ ...c }))
  await organize((chain) => chain.isolate(Child, { receive: { id: 'userId' } }).fail()).perform({ userId: 7 })
  expect(log.at(-1)).toEqual({ id: 7 })
})

test('after an abort a rollback runs in full, with a signal that is not aborted', async () => {
  const controller = new AbortController()
  const { log, note } = journal()
  const Undo = organize((chain) => chain.then((_, flow) => log.push(flow.signal.aborted)).then(note('second')))
  const Subject = organize((chain) => chain.then(() => controller.abort(), { rollback: Undo }).then(note('never')))
  expect((await Subject.perform({}, { signal: controller.signal })).status).toBe('cancelled')
  expect(log).toEqual([false, 'second'])
})

test('a broken output contract rolls back the steps, and not the class', async () => {
  const log = []
  const { App, reported } = reporting()
  class Subject extends App.provide('n', () => false) {
    static perform = this.action(undoable(log, 'A'))
    rollback() {
      log.push('own')
    }
  }
  expect(() => Subject.performSync()).toThrow('contract')
  expect(log).toEqual(['A', 'undo A'])
  expect(reported).toMatchObject([{ code: 'in_doubt' }])
})

test('the option on one class leaves the rollback of the class before it', () => {
  const { log, note } = journal()
  organize((chain) =>
    chain
      .then(undoable(log, 'A'))
      .then(interactor(Interactor), { rollback: note('option') })
      .fail(),
  ).performSync()
  expect(log).toEqual(['A', 'option', 'undo A'])
})

test('a step that terminates is rolled back if another arm has failed the run', async () => {
  const log = []
  class Charge extends Interactor {
    async perform() {
      await Promise.resolve()
      this.flow.terminate()
    }
    rollback() {
      log.push('refund')
    }
  }
  const Both = organize((chain) => chain.parallel([Charge, (_, flow) => flow.fail()]))
  expect([(await Charge.perform()).status, log]).toEqual(['terminated', []])
  expect([(await Both.perform()).status, log]).toEqual(['failure', ['refund']])
})

test('the rollback of a step that terminated sees its `as` key, which the context does not get', async () => {
  const released = []
  const hold = (_, flow) => flow.terminate() ?? 'H1'
  const rollback = (c) => Object.assign(c, { released: released.push(c.hold) })
  const Hold = organize((chain) => chain.then(hold, { as: 'hold', rollback }))
  const { context } = await organize((chain) => chain.parallel([failing, Hold])).perform()
  expect({ released, context }).toEqual({ released: ['H1'], context: { released: 1 } })
})
