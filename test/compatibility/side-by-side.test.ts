// What a process of 1.1 does with the rows that today's code writes. docs/deployment.md tells users the same.
import Database from 'libsql'
import { beforeAll, describe, expect, test } from 'vitest'
import * as durable from '../../src/durable/index.js'
import { storageOf } from '../../src/durable/store/create-store.js'
import { Interactor } from '../../src/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { copyOf, NAMES, rightEndOf, takeOn } from '../stores/additions.js'
import { makeRuns, processFor, RUNS } from '../stores/fixtures/additions.js'
import { scratchFile } from '../support/stores.js'
import { buildRelease, RELEASES } from './releases.js'

const today = { Interactor, ...durable }
let older

beforeAll(() => {
  older = buildRelease(RELEASES.find(({ version }) => version === '1.1'))
})

/** A store with that run in it, as a process of `writer` has left it. */
async function leftBy(writer, name) {
  const source = new Database(':memory:')
  const before = await makeRuns(writer, storageOf(sqliteStore(source)).backend, [name])
  const path = scratchFile()
  source.exec(`vacuum into '${path}'`)
  const { database, backend } = copyOf(path)
  return {
    backend,
    texts: () => database.prepare('select uid, status, state, mailbox from ni_flow_runs order by uid').all(),
    takeOnWith: (library) => takeOn(name, before, { library, backend }),
    /** A worker puts off a row that it cannot read. */
    makeDue: () => database.exec('update ni_flow_runs set wake_at = 0 where wake_at < 8e15'),
  }
}

const REFUSED = [
  'moved key',
  'renamed loop body',
  'moved key of a job',
  'moved key of a failed rollback',
  'failed commit',
  'local stop',
  'local stop that is taken',
  'step around a local stop',
  'inner run',
  'inner run, to cancel',
  'exception of an inner run',
  'failed job with a failed rollback',
]

/** 1.1 cannot leave a run so. */
const ONLY_TODAY = ['job that is being run again', 'waived value', 'settled']

test.each(REFUSED)("1.1 runs no step of a row that it would misread, and today's code ends it: %s", async (name) => {
  const { texts, takeOnWith, makeDue } = await leftBy(today, name)
  const rows = texts()
  const { steps, thrown } = await takeOnWith(older)
  // Only a worker meets the row of a job that is due.
  const codes = name === 'moved key of a job' ? [] : ['newer_format']
  expect({ steps, codes: [...new Set(thrown)], rows: texts() }).toEqual({ steps: [], codes, rows })
  makeDue()
  expect(await takeOnWith(today)).toEqual(rightEndOf(name))
})

test.each(NAMES.filter((name) => ![...REFUSED, ...ONLY_TODAY].includes(name)))(
  '1.1 ends any other run as it would end one of its own: %s',
  async (name) => {
    const [ofToday, own] = [await leftBy(today, name), await leftBy(older, name)]
    expect(await ofToday.takeOnWith(older)).toEqual(await own.takeOnWith(older))
  },
)

test('1.1 takes a run that was settled for settled', async () => {
  const { takeOnWith } = await leftBy(today, 'settled')
  expect(await takeOnWith(older)).toEqual(rightEndOf('settled'))
})

test("1.1 leaves a cancel that goes without a value to today's code", async () => {
  const { takeOnWith, makeDue } = await leftBy(today, 'waived value')
  expect(await takeOnWith(older)).toMatchObject({ steps: [], thrown: ['codec_failed'] })
  makeDue()
  expect(await takeOnWith(today)).toEqual(rightEndOf('waived value'))
})

describe('1.1 reads a run again', () => {
  test.each(['renamed loop body', 'failed commit', 'local stop', 'inner run'])(
    'once it has ended: %s',
    async (name) => {
      const { takeOnWith, backend } = await leftBy(today, name)
      const { status } = await takeOnWith(today)
      const Flow = RUNS[name].define(processFor(name, { library: older, backend }))
      expect((await Flow.findRun(name)).status).toBe(status)
    },
  )

  test('at the wait after a local stop and an inner run', async () => {
    const { backend } = storageOf(durable.memoryStore())
    const orderOn = (library) => {
      const { Steps, flow, undoable } = processFor('order', { library, backend })
      const Payout = flow(Steps, (chain) => chain.checkpoint(), 'payout')
      const Pay = library.Interactor.action(...undoable('hold'))
        .fail()
        .failure(() => {})
      return flow(Steps, (chain) =>
        chain
          .then(Pay, { recover: true })
          .then((_, { idempotencyKey }) => Payout.performOrThrow({}, { uid: idempotencyKey }))
          .waitFor('go'),
      )
    }
    await orderOn(today).perform({}, { uid: 'order' })
    expect((await orderOn(older).resume('order', 'go')).status).toBe('success')
  })
})
