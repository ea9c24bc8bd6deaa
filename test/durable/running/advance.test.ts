import { describe, expect, test } from 'vitest'
import { NEVER } from '../../../src/durable/store/backend.js'
import { manualClock } from '../../../src/testing/index.js'
import { caught, journal, organize } from '../../support/helpers.js'
import { eventually, tapped, world } from '../../support/stores.js'

const down = () => Promise.reject(new Error('down'))

test('a run that met a fault goes on from its checkpoint, later each time, and saves at the next one', async () => {
  const { flow, taps, stored, clock } = tapped()
  const { log, note } = journal()
  let faults = 2
  const sabotage = () => {
    if (faults-- > 0) taps.update = (proceed, _uid, _revision, { state }) => (state ? down() : proceed())
  }
  const Inner = organize((chain) => chain.then(note('A')).checkpoint().then(note('B', sabotage)).checkpoint())
  const Flow = flow((chain) => chain.then(Inner).then((_, { uid }) => stored(uid), { as: 'seen' }))
  const delays = []
  for (const _ of [1, 2]) {
    expect((await caught(Flow.perform({}, { uid: 'a' }))).code).toBe('store_failed')
    delays.push((await stored('a')).wakeAt - clock.now())
    taps.update = undefined
  }
  const checkpointed = await stored('a')
  const { context } = await Flow.perform({}, { uid: 'a' })
  expect([log, delays, checkpointed.status]).toEqual([['A', 'B', 'B', 'B'], [1000, 2000], 'running'])
  expect(context.seen.state).not.toBe(checkpointed.state)
})

test.each([
  ['too large a context', { maxBytes: 500 }, 'x'.repeat(500), NEVER],
  ['a codec that is down', { codecs: [{ name: 'v', key: 'value', store: down, fetch: down }] }, 1, 1000],
])(
  'after its attempts, a run with %s is left alone only if the fault is its own',
  async (_, options, value, wakeAt) => {
    const { flow, worker, reported, stored } = world(options)
    const Flow = flow((chain) =>
      chain
        .sleep(0)
        .sleep(1)
        .then(() => value, { as: 'value' })
        .waitFor('go'),
    )
    const { uid } = await Flow.perform()
    worker(Flow, { retry: { attempts: 1, delay: 999 }, clock: manualClock(1) })
    await eventually(() => reported.length).toBe(1)
    expect((await stored(uid)).wakeAt).toBe(wakeAt)
  },
)

describe('when a signal is taken back after a fault, a worker still gets the run', () => {
  const unsaveable = (_, { env }) => env.value
  const fault = { env: { value: 1 } }
  const codecs = [{ name: 'v', key: 'value', store: down, fetch: down }]

  test('if it was saved further on', async () => {
    const { flow, stored } = world({ codecs })
    const Flow = flow((chain) => chain.waitFor('go').checkpoint().then(unsaveable, { as: 'value' }).checkpoint())
    const { uid } = await Flow.perform()
    await caught(Flow.resume(uid, 'go', {}, fault))
    expect((await stored(uid)).wakeAt).toBe(1000)
  })

  test.each([
    ['a cancel', (_, uid, edit) => edit(uid, ({ mailbox }) => ({ mailbox: mailbox.replace('{', '{"cancel":true,') }))],
    ['another signal', (Flow, uid) => Flow.resume(uid, 'go')],
  ])('if %s came meanwhile', async (_, send) => {
    const { flow, stored, edit } = world({ codecs })
    const Flow = flow((chain) =>
      chain
        .waitFor('go')
        .then((_, { uid }) => send(Flow, uid, edit))
        .then(unsaveable, { as: 'value' })
        .waitFor('go'),
    )
    const { uid } = await Flow.perform()
    await caught(Flow.resume(uid, 'go', {}, fault))
    expect((await stored(uid)).wakeAt).toBe(1000)
  })
})

test('a handoff that cannot be read for its first try is reported, and left to a worker', async () => {
  const { flow, taps, reported, worker } = tapped()
  const sent = []
  const Flow = flow((chain) => chain.handoffTo('billing', { via: { send: ({ to }) => sent.push(to) } }))
  taps.read = down
  expect([(await Flow.perform()).status, reported.map(({ code }) => code), sent]).toEqual([
    'success',
    ['store_failed'],
    [],
  ])
  taps.read = undefined
  worker(Flow)
  await eventually(() => sent).toEqual(['billing'])
})
