import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { describe as describeRow } from '../../../src/cli/run-facts.js'
import { createStore } from '../../../src/durable/index.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { caught, journal, throwing } from '../../support/helpers.js'
import { ownBackend, throughDate } from '../../support/own-backend.js'
import { eventually, world } from '../../support/stores.js'

const LAST_DATE = new Date(8.64e15)

const withDates = (rows) => world(undefined, createStore(ownBackend({ rows, keep: throughDate })))

const failingRollback = (undo) => (chain) =>
  chain
    .then(() => {}, { rollback: undo })
    .checkpoint()
    .fail()

/** Unless it is mended, it cannot be saved at its second wait. */
const sticking = (chain) =>
  chain
    .waitFor('go')
    .then((_, { env }) => (env.isMended ? 1 : () => {}), { as: 'value' })
    .waitFor('end')

describe('on a backend that keeps wakeAt as a Date', () => {
  test('a run whose rollback fails ends as a failure, and needs attention', async () => {
    const Flow = withDates().flow(failingRollback(throwing(new Error('down'))))
    const { uid, status } = await Flow.perform()
    const { runs } = await Flow.listRuns({ attention: true })
    expect({ status, listed: runs.map((run) => run.uid) }).toEqual({ status: 'failure', listed: [uid] })
  })

  test('a stuck run says so, and is left alone however far the clock goes', async () => {
    const { flow, worker, clock, backend } = withDates()
    const Flow = flow(sticking)
    const { uid } = await Flow.perform()
    await caught(Flow.resume(uid, 'go'))
    const { revision } = await backend.read(uid)
    worker(Flow)
    await clock.advance(9e15)
    expect({ code: (await Flow.findRun(uid)).stuck.code, revision: (await backend.read(uid)).revision }).toEqual({
      code: 'unserialisable',
      revision,
    })
  })

  test.each([
    ['the last Date', { timeout: () => LAST_DATE }],
    ['a timeout past any Date', { timeout: Number.MAX_SAFE_INTEGER }],
  ])("a wait until %s needs no attention, and is woken by its job's answer", async (_, options) => {
    const { flow, worker, statusOf, backend } = withDates()
    const Flow = flow((chain) => chain.async(() => {}, { continueFrom: 'done' }).waitFor('done', options))
    const { uid } = await Flow.perform()
    expect(describeRow(await backend.read(uid))).toMatchObject({ status: 'waiting', needsAttention: undefined })
    worker(Flow)
    await statusOf(Flow, uid).toBe('success')
  })

  test('a start that is put off until the last Date gets the latest wakeAt', async () => {
    const { flow, backend } = withDates()
    const { uid } = await flow((chain) => chain.checkpoint()).performLater({}, { delay: LAST_DATE })
    expect((await backend.read(uid)).wakeAt).toBe(8.6e15)
  })

  test("a job's next attempt may be further off than any Date", async () => {
    const { flow, worker, backend, reported } = withDates()
    const error = new Error('down')
    const Flow = flow((chain) => chain.async(throwing(error), { durable: true }).waitFor('go'))
    const { uid } = await Flow.perform()
    worker(Flow, { retry: { attempts: 2, delay: Number.MAX_SAFE_INTEGER } })
    const job = async () => (await backend.list({ limit: 9 })).find(({ parent }) => parent === uid)
    await eventually(job).toMatchObject({ wakeAt: 8.6e15, leased: false })
    expect(reported).toEqual([error])
  })
})

describe('a row that holds 9e15, as 1.1 wrote it', () => {
  function onSqlite() {
    const database = new Database(':memory:')
    const age = () => expect(database.prepare('update ni_flow_runs set wake_at = 9e15').run().changes).toBe(1)
    return { ...world(undefined, sqliteStore(database)), age }
  }

  test('needs attention, and is pruned only by force', async () => {
    const { flow, backend, age } = onSqlite()
    const { uid } = await flow(failingRollback(throwing(new Error('down')))).perform()
    age()
    expect({
      row: describeRow(await backend.read(uid)),
      pruned: await backend.prune({ age: 0 }),
      forced: await backend.prune({ age: 0, force: true }),
    }).toMatchObject({ row: { needsAttention: true, wakeAt: null }, pruned: 0, forced: 1 })
  })

  test('has its failed rollback run again', async () => {
    const { flow, age } = onSqlite()
    const { log, note } = journal()
    const Flow = flow(failingRollback(note('undo', () => log.length === 1 && throwing(new Error('down'))())))
    const { uid } = await Flow.perform()
    age()
    const { rollbackErrors } = await Flow.retryRun(uid)
    expect({ rollbackErrors, log }).toEqual({ rollbackErrors: [], log: ['undo', 'undo'] })
  })

  test('goes on without that time being written again', async () => {
    const before = withDates()
    const { uid } = await before.flow(sticking).perform()
    await caught(before.flow(sticking).resume(uid, 'go'))
    const Flow = withDates([{ ...(await before.backend.read(uid)), wakeAt: 9e15 }]).flow(sticking)
    expect((await Flow.retryRun(uid, { env: { isMended: true } })).waitingFor).toEqual(['end'])
  })
})
