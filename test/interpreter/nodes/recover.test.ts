import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { explain, formatTrace, toMermaid } from '../../../src/inspect/index.js'
import { caught, failing, interactor, journal, organize, throwing, undoable } from '../../support/helpers.js'

const Missing = interactor(Interactor.failsWith('not_found'), (_, flow) => flow.failWith('not_found'))

test('what the step finished rolls back, its writes and errors are dropped, and the other step takes its place', async () => {
  const { log, note } = journal()
  const Half = organize((chain) =>
    chain
      .then(undoable(log, 'reserve', (c) => Object.assign(c, { seat: 1 })))
      .then(Missing)
      .failure(note('own handler')),
  )
  const instead = note('instead', (c, flow) => [c.seat, c.errors.isEmpty, flow.recovering.code])
  const result = await organize((chain) =>
    chain
      .then(undoable(log, 'before'))
      .then(Half, { recover: instead, as: 'seen', onFailure: note('handler') })
      .then(note('after')),
  ).perform()
  expect(log).toEqual(['before', 'reserve', 'undo reserve', 'own handler', 'instead', 'after'])
  expect([result.status, result.errors.isEmpty, result.context]).toEqual([
    'success',
    true,
    { seen: [undefined, true, 'not_found'] },
  ])
  expect(result.recovered).toEqual([
    {
      step: 'Organizer > Organizer',
      index: undefined,
      cause: { code: 'not_found', details: undefined, step: 'Organizer > Organizer > Subject' },
      messages: ['not_found'],
    },
  ])
})

test('an exception is recovered after the retries, and the other step rolls back like any other', async () => {
  const { log, note } = journal()
  const error = new RangeError('down')
  const options = { retry: 2, recover: { on: [RangeError], with: undoable(log, 'guest') } }
  const { recovered } = await organize((chain) => chain.then(note('find', throwing(error)), options).fail()).perform()
  expect([log, recovered[0].cause === error, recovered[0].messages]).toEqual([
    ['find', 'find', 'guest', 'undo guest'],
    true,
    ['down'],
  ])
})

test.each([
  ['another code', Missing, { on: ['failed', Error] }, 'failure'],
  ['a cancel', (_, flow) => flow.cancel(), true, 'cancelled'],
  ['a terminate', (_, flow) => flow.terminate(), true, 'terminated'],
  ['a failure of the other step', Missing, failing, 'failure'],
])('%s is not recovered', async (_, step, recover, status) => {
  expect(
    (await organize((chain) => chain.then(step, { recover }).then(() => expect.unreachable())).perform()).status,
  ).toBe(status)
})

test('another class of error, an async step under performSync and an aborted call are not recovered', async () => {
  const error = new TypeError()
  expect(
    await caught(organize((chain) => chain.then(throwing(error), { recover: { on: RangeError } })).perform()),
  ).toBe(error)
  expect(() => organize((chain) => chain.then(async () => {}, { recover: true })).performSync()).toThrow('is async')
  const controller = new AbortController()
  const Aborted = organize((chain) =>
    chain.then((_, flow) => flow.fail(controller.abort()), { recover: () => expect.unreachable() }),
  )
  expect((await Aborted.perform({}, { signal: controller.signal })).recovered).toEqual([])
})

test.each([1, 3])('in a loop of concurrency %i, each bad item is listed by its index', async (concurrency) => {
  const save = (c) => (c.item > 0 ? Object.assign(c, { id: c.item * 10 }) : c.errors.add('price', 'is negative'))
  const Import = organize((chain) => chain.each('rows', save, { recover: true, collect: { id: 'ids' }, concurrency }))
  const { context, recovered } = await Import.perform({ rows: [1, -1, 3] })
  expect([context.ids, recovered]).toMatchObject([
    [10, undefined, 30],
    [{ index: 1, step: 'Organizer > each rows > save[1]', messages: ['price is negative'] }],
  ])
})

test('a case is not listed once a later attempt gets through, and what stood in is not cached', async () => {
  let calls = 0
  const Flaky = organize((chain) => chain.then((_, flow) => ++calls === 1 && flow.fail(), { recover: true }))
  const Twice = organize((chain) => chain.then(Flaky).then(() => calls === 1 && expect.unreachable()))
  expect((await organize((chain) => chain.then(Twice, { retry: 2 })).perform()).recovered).toEqual([])
  calls = 0
  const Cached = organize((chain) => chain.then(Flaky, { cache: { key: () => 1 } }))
  for (const _ of [1, 2, 3]) await Cached.perform()
  expect(calls).toBe(2)
})

test('the other step has a key of its own, also beside a step of its name', async () => {
  const keys = []
  const pay = (_, flow) => keys.push(flow.idempotencyKey)
  await organize((chain) =>
    chain.then(
      organize((inner) => inner.then(pay).fail()),
      { recover: pay },
    ),
  ).perform()
  expect(new Set(keys).size).toBe(2)
})

test('a wait in either step, and an unknown option, are refused', () => {
  const Waiting = organize((chain) => chain.waitFor('go'))
  expect(() => organize((chain) => chain.then(Waiting, { recover: true }))).toThrow('a step with `recover`')
  expect(() => organize((chain) => chain.then(failing, { recover: Waiting }))).toThrow('a step with `recover`')
  expect(() => organize((chain) => chain.then(failing, { recover: { when: 1 } }))).toThrow('no option `when`')
})

test('it shows in the trace, in explain and in the diagram', async () => {
  const guest = () => {}
  const Subject = organize(
    (chain) => chain.then(Missing, { recover: { on: ['not_found'], with: guest } }).then(failing, { recover: true }),
    Interactor.dependsOn({ db: undefined }),
  )
  expect(
    formatTrace(await Subject.perform({}, { trace: true, env: { db: 1 } })).replace(/, [\d.]+ ms/g, ''),
  ).toBe(`Organizer: success
├─ Subject: success, recovered from not_found
│  └─ guest: success
└─ failing: success, recovered from failed`)
  expect(explain(Subject)).toBe(`Organizer
depends on db (in Organizer)
fails with not_found (in Subject)
├─ Subject
│  └─ to recover from not_found: guest
└─ failing (recovers)`)
  expect(toMermaid(Subject)).toContain('n1 -.->|"to recover from not_found"| n2\n  n1 --> n3\n  n2 --> n3')
})
