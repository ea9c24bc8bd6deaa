import { expect, test } from 'vitest'
import { Poller } from '../../../src/durable/worker/poller.js'
import { pause } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'

test('it polls once an interval, at once when nudged, and stops without waiting for the interval', async () => {
  let polls = 0
  const poller = new Poller(async () => ++polls === 2 && poller.nudge(), Infinity)
  await eventually(() => polls).toBe(1)
  await pause(30)
  expect(polls).toBe(1)
  poller.nudge()
  await eventually(() => polls).toBe(3)
  await pause(30)
  await poller.stop()
  expect(polls).toBe(3)
})

test('stop waits for the poll that is under way', async () => {
  const log = []
  const poller = new Poller(async () => {
    log.push('begun')
    await pause(50)
    log.push('ended')
  }, Infinity)
  await eventually(() => log.length).toBeGreaterThan(0)
  await poller.stop()
  expect(log).toEqual(['begun', 'ended'])
})
