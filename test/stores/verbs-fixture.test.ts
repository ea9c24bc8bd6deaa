import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as durable from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { copyOf } from './additions.js'
import { processFor } from './fixtures/additions.js'
import { RUNS } from './fixtures/verbs.js'

const FIXTURE = 'test/stores/fixtures/verbs/format-2'
const before = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'))

const goOn = ({ start }, Flow) => start(Flow)
const signal = ({ name }, Flow) => Flow.resume(name, 'go')
const retry = ({ name }, Flow) => Flow.retryRun(name)
const work = ({ work }, Flow) => work(Flow, 2)

const AFTER_CRASH = ['mail 1 again', 'track', 'index 2']

/** `steps` are those that the calls then start. `damage` is a text of the rows, and what makes it as good as ignored. */
const CASES = [
  {
    name: 'put-off steps of a waiting run',
    calls: [signal],
    steps: ['mail 1', 'track', 'index 2'],
    damage: ['"by":"afterSuccess"', '"by":"around"'],
  },
  { name: 'put-off steps of an ended run', calls: [goOn], steps: AFTER_CRASH, damage: ['"next":', '"ignored":'] },
  { name: 'put-off steps of an ended run', calls: [work], steps: AFTER_CRASH, damage: ['"follows":', '"ignored":'] },
  { name: 'failed put-off step', calls: [retry], steps: ['mail again'], damage: ['"failedJobs":', '"ignored":'] },
  { name: 'params', calls: [signal], steps: ['pay 5', 'ship 1'], damage: ['#private', '#ignored'] },
  {
    name: 'isolated items of a function',
    calls: [signal, signal],
    steps: ['print a1,b1,c1 1'],
    damage: ['"kept":', '"ignored":'],
  },
]

/** Makes the calls in a new process. A step is logged with `again` if it has a key that it has had. */
async function takeOn(name, calls, [text, other] = ['', '']) {
  const { database, backend } = copyOf(`${FIXTURE}.db`)
  database.prepare('update ni_flow_runs set state = replace(state, :text, :other)').run({ text, other })
  const here = processFor(name, { library: { Interactor, ...durable }, backend })
  const Flow = RUNS[name].define(here)
  for (const call of calls) await call(here, Flow)
  const steps = here.log.map(({ step, key }) => (before.some((old) => old.key === key) ? `${step} again` : step))
  const { runs } = await Flow.listRuns({ attention: true })
  return { status: (await Flow.findRun(name)).status, steps, listed: runs.length }
}

test.each(CASES)('a stored run comes to its right end: $name', async ({ name, calls, steps }) => {
  expect(await takeOn(name, calls)).toEqual({ status: 'success', steps, listed: 0 })
})

test.each(CASES)('and not if $damage.0 is ignored', async ({ name, calls, steps, damage }) => {
  expect(await takeOn(name, calls, damage)).not.toEqual({ status: 'success', steps, listed: 0 })
})
