import { expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { caught, journal, organize, throwing, undoable } from '../../support/helpers.js'
import { tapped, world } from '../../support/stores.js'

const waiting = (chain) => chain.waitFor('go')

test('with no store a flow is refused before its first step, with the line to add', async () => {
  const { log, note } = journal()
  const Flow = organize((chain) => chain.then(note('A')).branch(organize(waiting), { when: () => false }))
  expect((await caught(Flow.perform())).message).toContain("Interactor.configure({ store: sqliteStore('flows.db') })")
  expect(() => Flow.performSync()).toThrow('Use await perform()')
  expect(log).toEqual([])
})

test("the call's store is used over the root's, the root's over a child's, and none by a flow that cannot wait", async () => {
  const [root, child, store] = [world(), world(), memoryStore()]
  const Flow = root.flow((chain) => chain.then(child.flow(waiting)))
  await Flow.perform()
  await root.flow((chain) => chain).perform()
  const { uid } = await Flow.perform({}, { store })
  expect(
    await Promise.all([root, child].map(async ({ backend }) => (await backend.list({ limit: 9 })).length)),
  ).toEqual([1, 0])
  expect((await Flow.resume(uid, 'go', {}, { store })).success).toBe(true)
})

test('starting twice with one uid runs once', async () => {
  const { log, note } = journal()
  const Flow = world().flow((chain) => waiting(chain.then(note('A'))))
  await Flow.perform({ n: 1 }, { uid: 'order-1' })
  expect({ ...(await Flow.perform({ n: 2 }, { uid: 'order-1' })) }).toMatchObject({
    status: 'waiting',
    context: { n: 1 },
  })
  expect(log).toEqual(['A'])
})

test("an unknown uid, another flow's run and an unknown signal are RunErrors", async () => {
  const { flow } = world()
  const [Flow, Other] = [flow(waiting), Object.assign(flow(waiting), { uniqueId: 'other' })]
  const { uid } = await Flow.perform()
  const calls = [
    Flow.resume('none', 'go'),
    Flow.resume('\0', 'go'),
    Flow.cancelRun(undefined),
    Other.resume(uid, 'go'),
    Other.perform({}, { uid }),
    Flow.resume(uid, 'og'),
  ]
  const errors = await Promise.all(calls.map(caught))
  expect(errors.map(({ name, code }) => `${name} ${code}`)).toEqual(
    ['unknown_run', 'unknown_run', 'unknown_run', 'wrong_flow', 'wrong_flow', 'unknown_signal'].map(
      (code) => `RunError ${code}`,
    ),
  )
  expect(errors.at(-1).message).toContain('Its signals are: go.')
  expect(await Flow.findRun('none')).toBeUndefined()
  expect((await caught(Flow.perform({}, { uid: 'a\0' }))).code).toBe('bad_id')
})

test('a named action is resumed through its class, and a loose chain is refused', async () => {
  const { App } = world()
  class Flow extends App {
    static refund = waiting(this.action())
    perform() {}
  }
  expect((await Flow.resume((await Flow.refund()).uid, 'go')).success).toBe(true)
  expect((await caught(Flow.refund.then(() => {})())).code).toBe('unnamed_flow')
})

test('cancelRun rolls back and runs the cancel handlers, once', async () => {
  const { log, note } = journal()
  const Flow = world().flow((chain) => chain.then(undoable(log, 'A')).waitFor('go', { onCancel: note('handler') }))
  const { uid } = await Flow.perform()
  for (const _ of [1, 2]) expect((await Flow.cancelRun(uid)).status).toBe('cancelled')
  expect([(await Flow.resume(uid, 'go')).delivery, log]).toEqual(['late', ['A', 'undo A', 'handler']])
})

test.each([waiting, (chain) => chain.checkpoint()])('a busy run is cancelled at its next save', async (pausing) => {
  const Flow = world().flow((chain) =>
    pausing(chain.then(async (_, { uid }) => (await Flow.cancelRun(uid)).status, { as: 'then_' })),
  )
  expect({ ...(await Flow.perform()) }).toMatchObject({ status: 'cancelled', context: { then_: 'running' } })
})

test('an exception in a resumed run rolls back, is stored as a failure, and rejects', async () => {
  const log = []
  const error = new RangeError('boom')
  const Flow = world().flow((chain) =>
    waiting(chain.then(undoable(log, 'A', undefined, throwing(new Error('stuck'))))).then(throwing(error)),
  )
  const { uid } = await Flow.perform()
  expect(await caught(Flow.resume(uid, 'go'))).toBe(error)
  const found = await Flow.findRun(uid)
  expect([log, found.status, String(found.error), String(found.rollbackErrors)]).toEqual([
    ['A', 'undo A'],
    'failure',
    'RangeError: boom',
    'Error: stuck',
  ])
})

test('a stand-in holds across a pause, for its rollback too', async () => {
  const log = []
  const [Real, Fake] = [undoable(log, 'real'), undoable(log, 'fake')]
  const Flow = world().flow((chain) => waiting(chain.then(Real)).fail())
  const replace = [[Real, Fake]]
  await Flow.resume((await Flow.perform({}, { replace })).uid, 'go', {}, { replace })
  expect(log).toEqual(['fake', 'undo fake'])
  expect(
    (await caught(organize((chain) => chain.then(Real)).perform({}, { replace: [[Real, organize(waiting)]] }))).code,
  ).toBe('misplaced_wait')
})

test.each([
  ['each', (chain, step) => chain.each('items', step)],
  ['repeat', (chain, step) => chain.repeat(step, { times: 2 })],
])('in .%s, a signal for a wait that this round has passed is kept for the next', async (_, loop) => {
  const Flow = world().flow((chain) =>
    loop(
      chain,
      organize((round) => round.waitFor('a').waitFor('b')),
    ),
  )
  const { uid } = await Flow.perform({ items: [1, 2] })
  await Flow.resume(uid, 'a')
  expect((await Flow.resume(uid, 'a')).delivery).toBe('queued')
  expect((await Flow.resume(uid, 'b')).waitingFor).toEqual(['b'])
})

test('a signal for a wait inside an onTimeout is kept until that has passed', async () => {
  const { flow, clock } = world()
  const Escalate = organize((chain) => chain.waitFor('boss').waitFor('board'))
  const Flow = flow((chain) => chain.waitFor('clerk', { timeout: 10, onTimeout: Escalate }))
  const { uid } = await Flow.perform()
  expect((await Flow.resume(uid, 'boss')).delivery).toBe('queued')
  await clock.advance(10)
  expect((await Flow.perform({}, { uid })).waitingFor).toEqual(['board'])
  expect((await Flow.resume(uid, 'boss')).delivery).toBe('late')
})

test.each([
  ['a later wait', 'c', 'queued waiting'],
  ['a wait that is due, and comes again', 'a', 'queued waiting'],
  ['a wait that the run never reaches', 'd', 'late cancelled'],
])('a call that finds a timer due runs it first; then comes a signal for %s', async (_, signal, outcome) => {
  const { flow, clock } = world()
  const onTimeout = (_, flow) => signal === 'd' && flow.cancel()
  const Flow = flow((chain) =>
    chain
      .waitFor('a', { timeout: 1, onTimeout })
      .waitFor('b')
      .waitFor({ all: ['a', 'c', 'd'] }),
  )
  const { uid } = await Flow.perform()
  await clock.advance(1)
  const { delivery, status } = await Flow.resume(uid, signal)
  expect(`${delivery} ${status}`).toBe(outcome)
})

test('a cancel that loses a race for the run tries again', async () => {
  const { flow, taps } = tapped()
  const Flow = flow(waiting)
  const { uid } = await Flow.perform()
  taps.update = () => {
    taps.update = undefined
    return false
  }
  expect((await Flow.cancelRun(uid)).status).toBe('cancelled')
})

test('a refused payload says what the signal may bring', async () => {
  const Flow = world().flow((chain) => chain.waitFor('a', { provide: { x: undefined, y: undefined } }).waitFor('b'))
  const { uid } = await Flow.perform()
  const calls = [Flow.resume(uid, 'a', { z: 1 }), Flow.resume(uid, 'b', { z: 1 }), Flow.resume(uid, 'a', 5)]
  expect((await Promise.all(calls.map(caught))).map(({ message }) => message)).toEqual([
    expect.stringContaining('`a` of Organizer may bring only x, y, and not `z`'),
    expect.stringContaining('may bring no keys, and not `z`'),
    expect.stringContaining('must be an object of keys, not number'),
  ])
})
