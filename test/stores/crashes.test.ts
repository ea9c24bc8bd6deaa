import { copyFileSync, readFileSync } from 'node:fs'
import Database from 'libsql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startWorker } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { eventually, scratchFile } from '../support/stores.js'
import { define } from './fixtures/crashes.js'

function open(format) {
  const path = scratchFile()
  copyFileSync(`test/stores/fixtures/crashes/format-${format}.db`, path)
  const database = new Database(path)
  // The fixture's leases and jobs are by the clock of the day when it was made.
  database.exec('update ni_flow_runs set leased_until = 1 where leased_until is not null')
  database.exec('update ni_flow_runs set wake_at = 1 where wake_at < 8e15')
  const store = sqliteStore(database)
  const { log, Order, savingSteps } = define({ Interactor }, store)
  const before = JSON.parse(readFileSync(`test/stores/fixtures/crashes/format-${format}.json`, 'utf8'))
  const Steps = savingSteps()
  return {
    Order,
    Steps,
    database,
    stepsOf: (uid) =>
      log
        .filter((line) => line.uid === uid)
        .map(({ name }) => name)
        .sort(),
    /** Each step that both processes started, with how many keys it had. */
    repeats: () =>
      log.flatMap(({ uid, name, key }) =>
        before.filter((old) => old.uid === uid && old.name === name).map((old) => `${uid} ${name} ${old.key === key}`),
      ),
    async settle() {
      const worker = startWorker({ flows: [Order, Steps], pollInterval: 5 })
      onTestFinished(worker.stop)
      const due = 'select uid from ni_flow_runs where leased_until is not null or wake_at < 8e15'
      await eventually(() => database.prepare(due).all()).toEqual([])
      await worker.stop()
    },
  }
}

describe.each([1, 2])('of the runs that a release with format %i left', (format) => {
  test('those that crashed go on, and what is repeated has the key that it had', async () => {
    const { Order, settle, repeats } = open(format)
    await settle()
    for (const uid of ['starting', 'job', 'waiting']) await Order.resume(uid, 'packed')
    for (const uid of ['starting', 'job', 'waiting', 'resumed', 'checkpointed'])
      expect([uid, (await Order.findRun(uid)).status]).toEqual([uid, 'success'])
    const repeated = [
      'checkpointed ship',
      'job invoice',
      'resumed pay',
      'starting charge',
      ...(format > 1 ? ['leaving refund', 'steps ship'] : []),
    ]
    expect(repeats().sort()).toEqual(repeated.map((step) => `${step} true`).sort())
  })

  test('a cancel rolls back, and no job of a cancelled run starts', async () => {
    const { Order, settle, stepsOf } = open(format)
    for (const uid of ['waiting', 'resumed']) expect((await Order.cancelRun(uid)).status).toBe('cancelled')
    await settle()
    expect(['waiting', 'resumed', 'cancelled'].map(stepsOf)).toEqual([['refund'], ['refund'], []])
  })
})

test('a row stays in format 1, for a process of that release, until it is run', async () => {
  const { Order, database } = open(1)
  const formats = () => {
    const [{ state, mailbox }] = database.prepare("select * from ni_flow_runs where uid = 'waiting'").all()
    return [JSON.parse(state).format, JSON.parse(mailbox).format, JSON.parse(mailbox).letters.length]
  }
  await Order.findRun('waiting')
  for (let n = 0; n < 30; n++) await Order.resume('waiting', 'invoiced')
  expect(formats()).toEqual([1, 1, 30])
  expect([(await Order.resume('waiting', 'packed')).status, formats()]).toEqual(['success', [2, 2, 0]])
})

test('format 2 keeps a stop, a stuck run, finished steps and a long mailbox', async () => {
  const { Order, Steps, settle, stepsOf } = open(2)
  await settle()
  expect([String(await Order.findRun('leaving')), stepsOf('leaving')]).toEqual([
    expect.stringContaining('failure; Lost'),
    ['refund'],
  ])
  expect([(await Steps.findRun('steps')).context.text.length, stepsOf('steps')]).toEqual([5000, ['invoice', 'ship']])
  expect((await Order.resume('waiting', 'invoiced', {}, { deliveryId: 'early-0' })).delivery).toBe('late')
  expect((await Order.findRun('stuck')).stuck.code).toBe('unserialisable')
  expect((await Order.perform({}, { uid: 'stuck', env: { isMended: true } })).status).toBe('success')
})
