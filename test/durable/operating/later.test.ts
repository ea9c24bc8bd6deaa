import { describe, expect, test } from 'vitest'
import { type } from '../../../src/index.js'
import { caught, gate, interactor, journal, pause } from '../../support/helpers.js'
import { eventually, world } from '../../support/stores.js'
import { eachDeployment } from './deployments.js'

const deployments = eachDeployment()

describe.each(deployments)('on %s', (_, setUp) => {
  test('performLater runs nothing, and a worker runs a class that has no wait', async () => {
    const { App, worker, reported } = setUp()
    const Double = interactor(App.receive('n').provide('doubled'), (context) => {
      context.doubled = context.n * 2
    })
    const { uid, status, success, waitingFor } = await Double.performLater({ n: 21 })
    expect([status, success, waitingFor]).toEqual(['waiting', false, []])
    expect(await Double.findRun(uid, { wait: 30 })).toMatchObject({ status: 'waiting', context: { n: 21 } })
    worker(Double)
    expect(await Double.findRun(uid, { wait: '30s' })).toMatchObject({ status: 'success', context: { doubled: 42 } })
    expect(reported).toEqual([])
  })

  test('a delay holds it back, as a duration or a Date, and a second start changes nothing', async () => {
    const { flow, worker, clock } = setUp()
    const log = []
    const Flow = flow((chain) => chain.then((context) => log.push(context.name)))
    await Flow.performLater({ name: 'hour' }, { uid: 'a', delay: '1h' })
    await Flow.performLater({ name: 'day' }, { uid: 'b', delay: new Date(86_400_000) })
    expect((await Flow.performLater({ name: 'again' }, { uid: 'a' })).context).toEqual({ name: 'hour' })
    worker(Flow)
    await clock.advance('1h')
    await Flow.findRun('a', { wait: '30s' })
    expect([log, (await Flow.findRun('b', { wait: 50 })).status]).toEqual([['hour'], 'waiting'])
    await clock.advance('23h')
    await Flow.findRun('b', { wait: '30s' })
    expect(log).toEqual(['hour', 'day'])
  })

  test('findRun waits past a sleep for the wait for a signal, and early signals are kept', async () => {
    const { flow, worker, clock } = setUp()
    const Flow = flow((chain) => chain.waitFor('early').sleep('1h').waitFor('go'))
    const { uid } = await Flow.performLater({}, { delay: 1 })
    expect((await Flow.resume(uid, 'early')).delivery).toBe('queued')
    await clock.advance(1)
    worker(Flow)
    const found = Flow.findRun(uid, { wait: '30s' })
    await eventually(async () => {
      await clock.advance('1h')
      return (await Flow.findRun(uid)).waitingFor
    }).toEqual(['go'])
    expect((await found).waitingFor).toEqual(['go'])
  })
})

test('it takes an action, and no service', async () => {
  const { App, worker } = world()
  class Flow extends App.dependsOn({ db: type() }) {
    static archive = this.action((_, flow) => flow.env.db)
  }
  const { uid } = await Flow.performLater({}, { action: 'archive' })
  expect((await caught(() => worker(Flow))).code).toBe('missing_service')
  worker(Flow, { env: { db: 'pool' } })
  expect((await Flow.findRun(uid, { wait: '30s' })).value).toBe('pool')
})

test('a run that is cancelled before it starts runs no code, even if its params are bad', async () => {
  const { App, flow, worker, clock } = world()
  const { log, note } = journal()
  const Base = App.receive('n', (value) => typeof value === 'number')
  const Flow = flow((chain) => chain.then(note('step'), { onCancel: note('onCancel') }), Base)
  const { uid } = await Flow.performLater({ n: 'x' }, { delay: '1h' })
  expect((await Flow.cancelRun(uid)).status).toBe('cancelled')
  worker(Flow)
  await clock.advance('2h')
  expect(log).toEqual([])
})

test('an exception ends it as a failure, and `onError` hears', async () => {
  const { flow, worker, reported } = world()
  const Flow = flow((chain) => chain.then(() => Promise.reject(new RangeError('no'))))
  worker(Flow)
  const { status, error } = await Flow.findRun((await Flow.performLater()).uid, { wait: '30s' })
  expect([status, error.message]).toEqual(['failure', 'no'])
  await eventually(() => reported.map(String)).toEqual(['RangeError: no'])
})

test('findRun gives a busy run when the time is up, a stuck one at once, and nothing for an unknown uid', async () => {
  const { flow } = world()
  const hold = gate()
  const Busy = flow((chain) => chain.checkpoint().then(() => hold.opened))
  const running = Busy.perform({}, { uid: 'a' })
  await pause(5)
  expect((await Busy.findRun('a', { wait: 20 })).status).toBe('running')
  hold.open()
  await running
  const Stuck = flow((chain) => chain.then(() => () => {}, { as: 'code' }).sleep(1))
  await caught(Stuck.perform({}, { uid: 'b' }))
  expect((await Stuck.findRun('b', { wait: '1h' })).stuck.code).toBe('unserialisable')
  expect(await Stuck.findRun('none', { wait: '1h' })).toBeUndefined()
})

test.each([
  [{ delay: -1 }, /`delay` must be a Date/],
  [{ delay: new Date(Number.NaN) }, /`delay` must be a Date/],
  [{ delay: Number.MAX_VALUE }, /last time that a Date can hold/],
  [{ env: {} }, /no option `env`/],
])('performLater refuses %o, and stores nothing', async (options, message) => {
  const { flow } = world()
  const Flow = flow((chain) => chain.then(() => {}))
  expect((await caught(Flow.performLater({}, options))).message).toMatch(message)
  expect((await Flow.listRuns()).runs).toEqual([])
})

describe.each(deployments)('on %s', (_, setUp) => {
  test('a timeout past the last Date never fires, and the run stays usable', async () => {
    const { flow, backend } = setUp()
    const Flow = flow((chain) => chain.waitFor('go', { timeout: Number.MAX_VALUE }))
    const { uid } = await Flow.perform()
    expect([(await backend.read(uid)).wakeAt, (await Flow.resume(uid, 'go')).status]).toEqual([null, 'success'])
  })
})
