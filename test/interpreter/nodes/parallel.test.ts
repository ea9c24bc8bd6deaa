import { getEventListeners } from 'node:events'
import { expect, test } from 'vitest'
import { Interactor, TimeoutError } from '../../../src/index.js'
import {
  caught,
  failing,
  gate,
  journal,
  organize,
  pause,
  reporting,
  throwing,
  undoable,
  untilAborted,
} from '../../support/helpers.js'

const parallel = (arms, options, Base) => organize((chain) => chain.parallel(arms, options), Base)

test('the arms overlap, each sees the context as it was, and the writes merge', async () => {
  const { opened, open } = gate()
  const first = async (c) => {
    await opened
    await pause()
    c.first = [c.second, ...c.list]
    return 1
  }
  const second = (c) => {
    c.second = c.list.push('new')
    open()
    return 2
  }
  const { context } = await parallel([first, second], { as: 'all' }).perform({ list: ['old'] })
  expect(context).toEqual({ list: ['old', 'new'], first: [undefined, 'old'], second: 2, all: [1, 2] })
})

test('two arms that write one key are an error that names them, and both roll back', async () => {
  const log = []
  const write = (c) => {
    c.total = 1
  }
  const error = await caught(parallel([undoable(log, 'A', write), undoable(log, 'B', write)]).perform())
  expect(error).toMatchObject({ code: 'write_conflict', message: expect.stringMatching(/`A` and `B`.*`total`/) })
  expect(log).toEqual(['A', 'B', 'undo B', 'undo A'])
})

test.each([
  ['at once', failing],
  ['later', (c, flow) => pause().then(() => failing(c, flow))],
])('an arm that fails %s aborts the others, and all settle before the rollback', async (_, culprit) => {
  const log = []
  const Slow = undoable(log, 'slow', (c, flow) =>
    untilAborted(c, flow)
      .then(() => pause(5))
      .then(() => log.push('settled')),
  )
  const result = await organize((chain) => chain.then(undoable(log, 'A')).parallel([culprit, Slow])).perform()
  expect(log).toEqual(['A', 'slow', 'settled', 'undo slow', 'undo A'])
  expect([result.status, result.errors.fullMessages]).toEqual(['failure', ['no']])
})

test('the first exception is thrown, a second is reported, and the echo of the abort is neither', async () => {
  const { App, reported } = reporting()
  const [first, second] = [new Error('first'), new Error('second')]
  const echo = (c, flow) => untilAborted(c, flow).then(() => flow.signal.throwIfAborted())
  const Subject = parallel([() => pause(5).then(throwing(second)), async () => throwing(first)(), echo], {}, App)
  expect(await caught(Subject.perform())).toBe(first)
  expect(reported).toEqual([second])
})

test('no more than concurrency run at once, and none starts after a failure', async () => {
  const { log, note } = journal()
  const slow = (name) => note(name, () => pause(5).then(() => log.push(`${name} done`)))
  await parallel([slow('a'), note('b', async () => {}), note('c', failing), note('d')], { concurrency: 2 }).perform()
  expect(log).toEqual(['a', 'b', 'c', 'a done'])
})

test('a timeout gives up on all the arms, once', async () => {
  const { App, reported } = reporting()
  const error = await caught(parallel([() => gate().opened, untilAborted], { timeout: 5 }, App).perform())
  expect([error instanceof TimeoutError, reported]).toEqual([true, []])
})

test("the caller's signal reaches the arms, and keeps no listener", async () => {
  const controller = new AbortController()
  await parallel([pause.bind(null, 0), () => {}]).perform({}, { signal: controller.signal })
  expect(getEventListeners(controller.signal, 'abort')).toEqual([])
  const running = parallel([untilAborted, untilAborted]).perform({}, { signal: controller.signal })
  controller.abort()
  expect((await running).status).toBe('cancelled')
})

test('sync arms run under performSync, and an empty list does nothing', () => {
  expect([parallel([() => 1, () => 2]).performSync().value, parallel([]).performSync().value]).toEqual([[1, 2], []])
})

test('a default that an arm leaves as it is does not count as a write', async () => {
  const Reads = Interactor.mutate('n', undefined, { default: 0 }).action(() => {})
  const nAfter = async (...arms) => (await organize((chain) => chain.parallel(arms)).perform()).context.n
  const write = (c) => Object.assign(c, { n: 1 })
  expect({ unchanged: await nAfter(Reads, Reads), written: await nAfter(write, Reads) }).toEqual({
    unchanged: 0,
    written: 1,
  })
})

test.each([
  ['arms', (chain, last) => chain.parallel([() => {}, last], { concurrency: 1 })],
  ['items', (chain, last) => chain.each('items', last, { concurrency: 2 })],
])('a class whose %s have all finished is rolled back, if the run was aborted during the last', async (_, group) => {
  const controller = new AbortController()
  const undone = []
  const last = async () => {
    await null
    controller.abort()
  }
  class Group extends Interactor {
    static perform = group(this.action(), last)
    rollback() {
      undone.push('Group')
    }
  }
  const Flow = organize((chain) => chain.then(Group))
  const { status } = await Flow.perform({ items: [1, 2] }, { signal: controller.signal })
  expect({ status, undone }).toEqual({ status: 'cancelled', undone: ['Group'] })
})
