import fc from 'fast-check'
import { expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { sized } from '../support/size.js'
import { model } from './model.js'
import { build, causeText, flows, numbered, PARAMS } from './trees.js'

const numRuns = sized({ short: 200, full: 1000 })

const Quiet = Interactor.configure({ onError: () => {} })
const Watched = Quiet.configure({ middleware: [(_, next) => next()] })

const summary = ({ cause, index, messages }) => ({
  cause: causeText(cause),
  index,
  ...(cause instanceof Error || { messages }),
})

async function observe(log, run) {
  try {
    const { status, context, errors, rollbackErrors, failure, recovered } = await run()
    return {
      log,
      status,
      context,
      errors: errors.fullMessages,
      rollbackErrors,
      code: failure?.code,
      recovered: recovered.map(summary),
    }
  } catch (error) {
    return { log, thrown: error.code ?? error }
  }
}

test.each([
  ['sync steps', { slow: false, Base: Quiet }, (Flow) => Flow.performSync(PARAMS)],
  ['async steps', { slow: true, Base: Quiet }, (Flow) => Flow.perform(PARAMS)],
  ['middleware and a trace', { slow: true, Base: Watched }, (Flow) => Flow.perform(PARAMS, { trace: true })],
])('random flows with %s do what the model does', async (_, mode, call) => {
  const endings = new Set()
  const property = fc.asyncProperty(flows.map(numbered), async (flow) => {
    const log = []
    const Flow = build(flow, log, mode)
    const seen = await observe(log, () => call(Flow))
    expect(seen).toEqual(model(flow, mode))
    endings.add(seen.status ?? { write_conflict: 'conflict', no_case: 'no case' }[seen.thrown] ?? 'thrown')
    if (seen.recovered?.length > 0) endings.add('recovered')
    if (seen.code === 'gone') endings.add('reason')
  })
  await fc.assert(property, { seed: 2718, numRuns })
  expect([...endings].sort()).toEqual([
    'cancelled',
    'conflict',
    'failure',
    'no case',
    'reason',
    'recovered',
    'success',
    'terminated',
    'thrown',
  ])
})

test.each([
  ['', Quiet],
  [' under middleware', Watched],
])('pausing at every wait%s, and resuming from the stored text, changes nothing', async (_, Base) => {
  let pauses = 0
  const property = fc.asyncProperty(flows.map(numbered), async (flow) => {
    const log = []
    const mode = { slow: true, waits: true, Base: Base.configure({ store: memoryStore() }) }
    // New classes for each call, as another process would have.
    const fresh = () => build(flow, log, mode)
    const seen = await observe(log, async () => {
      let result = await fresh().perform(PARAMS)
      for (; result.status === 'waiting'; pauses++) {
        const [key] = result.waitingFor
        result = await fresh().resume(result.uid, key, { [key]: 'signal' })
      }
      return result
    })
    // What a rollback threw before a pause comes back as an Error.
    if (seen.rollbackErrors) seen.rollbackErrors = seen.rollbackErrors.map((error) => error.message ?? error)
    expect(seen).toEqual(model(flow, mode))
  })
  await fc.assert(property, { seed: 3141, numRuns })
  expect(pauses).toBeGreaterThan(numRuns / 2)
})
