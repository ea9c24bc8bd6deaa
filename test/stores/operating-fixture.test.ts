import { copyFileSync, readFileSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { startWorker } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { manualClock } from '../../src/testing/index.js'
import { scratchFile } from '../support/stores.js'
import { define } from './fixtures/operating.js'

const FIXTURE = 'test/stores/fixtures/operating/format-2'
const before = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'))

function open() {
  const path = scratchFile()
  copyFileSync(`${FIXTURE}.db`, path)
  const store = sqliteStore(path)
  onTestFinished(() => store.close())
  const { log, Order } = define({ Interactor }, store)
  /** The steps that this process started, each with whether the fixture's process had used its key. */
  const stepsOf = (uid) =>
    log.filter((line) => line.uid === uid).map(({ name, key }) => [name, before.some((old) => old.key === key)])
  return { Order, stepsOf }
}

test('a worker takes up a run that was queued in format 2, and one that was in a retry delay', async () => {
  const { Order, stepsOf } = open()
  const clock = manualClock()
  await clock.advance('5200w')
  onTestFinished(startWorker({ flows: [Order], clock }).stop)
  await clock.advance('2h')
  for (const uid of ['queued', 'resting']) expect((await Order.resume(uid, 'delivered')).context).toEqual({ n: 1 })
  expect([stepsOf('queued').flat(), stepsOf('resting')]).toEqual([
    ['charge', false, 'greet', false, 'ship', false],
    [['ship', true]],
  ])
})

test('a rollback that failed in format 2 is listed, runs again with its key, and the run restarts with new ones', async () => {
  const { Order, stepsOf } = open()
  const { runs } = await Order.listRuns({ attention: true })
  expect(
    runs.map(({ uid, failure, rollbackErrors }) => [uid, failure.code, failure.details, String(rollbackErrors)]),
  ).toEqual([['unrefunded', 'sold_out', { left: 0 }, 'Error: refund is down']])
  expect((await Order.retryRun('unrefunded')).rollbackErrors).toEqual([])
  expect((await Order.retryRun('unrefunded', { restart: true })).status).toBe('waiting')
  expect(stepsOf('unrefunded').slice(0, 2)).toEqual([
    ['refund', true],
    ['charge', false],
  ])
})

test('a run that was restarted or had a recovered step in format 2 goes on', async () => {
  const { Order, stepsOf } = open()
  expect([(await Order.cancelRun('restarted')).status, stepsOf('restarted')]).toEqual([
    'cancelled',
    [['refund', false]],
  ])
  const { status, recovered } = await Order.resume('recovered', 'delivered')
  expect([status, recovered.map(({ messages }) => messages)]).toEqual(['success', [['greet is down']]])
})
