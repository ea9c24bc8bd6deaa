import { expect, test } from 'vitest'
import { caught, organize, throwing } from '../support/helpers.js'

/** The delays that a step with these options asks of its clock. */
async function delaysOf(retry) {
  const delays = []
  const schedule = (callback, milliseconds) => {
    delays.push(milliseconds)
    queueMicrotask(callback)
    return () => {}
  }
  const Flow = organize((chain) => chain.then(throwing(new Error('busy')), { retry }))
  await caught(Flow.perform({}, { clock: { now: () => 0, schedule } }))
  return delays
}

test('a delay stops growing at `maxDelay`, however many attempts there are', async () => {
  const delays = await delaysOf({ attempts: 1100, delay: 100, backoff: 'exponential', maxDelay: '0.5s' })
  expect([...delays.slice(0, 4), delays.at(-1)]).toEqual([100, 200, 400, 500, 500])
})

test.each([
  [true, 0],
  [0.25, 750],
])('`jitter: %s` spreads the delays from %d to the whole', async (jitter, least) => {
  const delays = await delaysOf({ attempts: 1000, delay: '1h', maxDelay: 1000, jitter })
  const tenths = new Set(delays.map((delay) => Math.ceil(((delay - least) / (1000 - least)) * 10)))
  expect([...tenths].sort((a, b) => a - b)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
})

test.each([{ jitter: 2 }, { jitter: 'full' }, { maxDelay: -1 }])('%o is refused', async (retry) => {
  expect((await caught(() => organize((chain) => chain.then(() => {}, { retry })))).code).toBe('bad_option')
})
