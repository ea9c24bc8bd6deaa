import { describe, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { explain } from '../../src/inspect/index.js'
import { caught, failing, gate, journal, organize, pause, reporting, throwing, undoable } from '../support/helpers.js'

const hang = () => new Promise(() => {})
const inTurn =
  (...bodies) =>
  (...args) =>
    bodies.shift()?.(...args)

describe('a step with a rollback is in doubt', () => {
  test.each([
    ['timed out', [hang, hang], ['Organizer > each items > Charge[0]']],
    ['timed out, and then threw', [hang, throwing('no')], ['Organizer > each items > Charge[0]']],
    ['timed out, and then finished', [hang], []],
    ['only threw', [throwing('no'), throwing('no')], []],
  ])('or not, if it %s', async (_, bodies, expected) => {
    for (const isClass of [true, false]) {
      const body = inTurn(...bodies)
      const [step, options] = isClass
        ? [undoable([], 'Charge', body), {}]
        : [journal().note('Charge', body), { rollback() {} }]
      const Flow = organize((chain) =>
        chain.each('items', step, { timeout: 5, retry: 2, ...options }).rescueFrom(() => {}),
      )
      const result = await Flow.perform({ items: [1] })
      expect([result.inDoubt, result.toJSON().inDoubt ?? []]).toEqual([expected, expected])
    }
  })

  test('and `onError` hears of it if the call rejects', async () => {
    const { App, reported } = reporting()
    await caught(organize((chain) => chain.then(undoable([], 'Charge', hang), { timeout: 5 }), App).perform())
    expect(reported).toMatchObject([{ code: 'in_doubt', message: expect.stringContaining('`Organizer > Charge`') }])
  })

  test('but not for a timeout inside it that a retry made good', async () => {
    class Outer extends Interactor {
      static perform = this.action(inTurn(hang), { timeout: 5, retry: 2 }).fail()
      rollback() {}
    }
    expect((await organize((chain) => chain.then(Outer)).perform()).inDoubt).toEqual([])
  })
})

describe.each(['a class', 'a function'])("with rollbackOn: 'start', the rollback of %s", (kind) => {
  function flowOf(body, options, undo = () => {}) {
    const { App, reported } = reporting()
    const { log, note } = journal()
    const [step, rollback] =
      kind === 'a class' ? [undoable(log, 'B', body, undo), {}] : [note('B', body), { rollback: note('undo B', undo) }]
    const build = (chain) =>
      chain
        .then(undoable(log, 'A'))
        .then(step, { ...rollback, rollbackOn: 'start', ...options })
        .fail()
        .rescueFrom(() => {})
    return { log, reported, Flow: organize(build, App) }
  }

  test.each([
    ['finished', () => {}],
    ['failed', failing],
    ['threw', throwing('no')],
    ['timed out', hang],
  ])('runs once, in its turn, if it %s', async (_, body) => {
    const { log, Flow } = flowOf(body, { timeout: 5 })
    expect([(await Flow.perform()).inDoubt, log]).toEqual([[], ['A', 'B', 'undo B', 'undo A']])
  })

  test('does not run between attempts, nor on a terminate, which settles an earlier timeout', async () => {
    const { log, Flow } = flowOf(
      inTurn(hang, (_, flow) => flow.terminate()),
      { timeout: 5, retry: 2 },
    )
    expect([(await Flow.perform()).inDoubt, log]).toEqual([[], ['A', 'B', 'B']])
  })

  test('runs again, with another key, when the abandoned code ends, and reports what it throws', async () => {
    const { opened, open } = gate()
    const keys = new Set()
    const undo = (_, flow) => keys.add(flow.idempotencyKey).size === 2 && throwing('late')()
    const { log, reported, Flow } = flowOf(() => opened, { timeout: 5 }, undo)
    await Flow.perform()
    open()
    await pause()
    expect([log.slice(2), reported]).toEqual([['undo B', 'undo A', 'undo B'], ['late']])
  })

  test('shows in explain', () => {
    expect(explain(flowOf(hang).Flow)).toContain('rollback on start')
  })
})

test.each([
  [{ rollbackOn: 'start' }, '`rollbackOn` needs a rollback'],
  [{ rollback() {}, rollbackOn: 'end' }, "`rollbackOn` must be 'finish' or 'start'"],
])('the options %j are refused', (options, message) => {
  expect(() => organize((chain) => chain.then(() => {}, options))).toThrow(message)
})

test('a root class that finishes as its call is aborted is rolled back', async () => {
  const [log, controller] = [[], new AbortController()]
  const { status } = await undoable(log, 'A', () => controller.abort()).perform({}, { signal: controller.signal })
  expect([status, log]).toEqual(['cancelled', ['A', 'undo A']])
})
