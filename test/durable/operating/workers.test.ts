import { describe, expect, test } from 'vitest'
import { caught, gate, journal, organize, pause, throwing, undoable, untilAborted } from '../../support/helpers.js'
import { eventually, tapped, unfollowed, world } from '../../support/stores.js'
import { eachDeployment, named } from './deployments.js'

const HOUR = 3_600_000
const outage = throwing(new Error('outage'))

describe.each(eachDeployment())('on %s', (_, setUp) => {
  test('runs in a retry delay hold no slot, and go on after it', async () => {
    const { flow, worker, clock, statusOf, reported } = setUp()
    const attempts = []
    const call = (context, { uid }) => attempts.push(uid) && context.isSlow && clock.now() < HOUR && outage()
    const Flow = flow((chain) => chain.then(call, { retry: { delay: '1h' } }))
    for (const uid of 'abcde') await Flow.performLater({ isSlow: true }, { uid })
    worker(Flow, { concurrency: 2 })
    await eventually(() => clock.pending).toBe(5)
    await Flow.performLater({}, { uid: 'quick' })
    await statusOf(Flow, 'quick').toBe('success')
    await clock.advance('1h')
    for (const uid of 'abcde') await statusOf(Flow, uid).toBe('success')
    expect([attempts.length, reported]).toEqual([11, []])
  })

  test.each(['waits', 'steps'])(
    "stop() hands such a run back with its delay and its count (save: '%s')",
    async (save) => {
      const { App, flow, worker, clock, statusOf, reported } = setUp()
      const { log, note } = journal()
      const options = { retry: { attempts: 3, delay: '1h' }, rollback: note('undo call') }
      const Flow = flow(
        (chain) =>
          chain
            .then(note('hold'), { rollback: note('release') })
            .checkpoint()
            .then(note('call', outage), options),
        App.configure({ save }),
      )
      await Flow.performLater({}, { uid: 'a' })
      for (let attempts = 1; attempts < 3; attempts++) {
        const one = worker(Flow)
        await eventually(() => clock.pending).toBe(1)
        await one.stop()
        await clock.advance('59m')
        expect((await Flow.perform({}, { uid: 'a' })).status).toBe('running')
        expect([log.length, clock.pending]).toEqual([1 + attempts, 0])
        await clock.advance('1m')
      }
      worker(Flow)
      await statusOf(Flow, 'a').toBe('failure')
      expect([log, (await Flow.findRun('a')).inDoubt]).toEqual([['hold', 'call', 'call', 'call', 'release'], []])
      await eventually(() => reported.map(({ message }) => message)).toEqual(['outage'])
    },
  )

  test('stop({ timeout }) aborts a step, even a deaf one, and leaves it for another worker with no rollback', async () => {
    const { flow, worker, statusOf, reported } = setUp()
    const { log, note } = journal()
    const [keys, signals] = [[], []]
    const deaf = (_, flow) => {
      keys.push(flow.idempotencyKey)
      signals.push(flow.signal)
      return keys.length === 1 && new Promise(() => {})
    }
    const Flow = flow((chain) =>
      chain
        .then(note('hold'), { rollback: note('release') })
        .checkpoint()
        .then(deaf, { rollback: note('undo') }),
    )
    await Flow.performLater({}, { uid: 'a' })
    const first = worker(Flow)
    await eventually(() => keys.length).toBe(1)
    const patient = first.stop()
    await Promise.all([patient, first.stop({ timeout: 20 })])
    expect(signals[0].reason.code).toBe('worker_stopped')
    worker(Flow)
    await statusOf(Flow, 'a').toBe('success')
    expect([log, keys[1], (await Flow.findRun('a')).inDoubt, reported]).toEqual([['hold'], keys[0], [], []])
  })

  test('advance() resolves after a worker on that clock has done what fell due, each at its time', async () => {
    const { flow, worker, clock } = setUp()
    const days = []
    const mark = () => pause(3).then(() => void days.push(clock.now() / 24 / HOUR))
    const Flow = flow((chain) =>
      chain
        .sleep('1d')
        .async(mark, { continueFrom: 'done' })
        .waitFor('done')
        .waitFor('signed', { reminder: { after: '1d', run: mark }, timeout: '2d', onTimeout: mark })
        .sleep('1d')
        .then(mark)
        .sleep('1d'),
    )
    await Flow.perform({}, { uid: 'a' })
    worker(Flow, { clock, pollInterval: '1h' })
    await clock.advance('4d')
    expect([days, (await Flow.findRun('a')).status]).toEqual([[1, 2, 3, 4], 'waiting'])
  })

  test('one flow with a backlog does not starve another', async () => {
    const { flow, worker, clock } = setUp()
    const order = []
    const flows = ['bulk', 'urgent'].map((id) =>
      named(
        id,
        flow((chain) => chain.then(() => pause(2).then(() => order.push(id)))),
      ),
    )
    for (let left = 60; left > 0; left--) await flows[0].performLater()
    await clock.advance(1)
    await flows[1].performLater()
    worker(flows, { concurrency: 2 })
    await eventually(() => order.length).toBe(61)
    expect(order.indexOf('urgent')).toBeLessThan(8)
  })

  test('`onError` hears once which runs have held every slot for several leases', async () => {
    const { flow, worker, reported } = setUp({ lease: 600 })
    const Flow = flow((chain) => chain.then(untilAborted))
    for (const uid of ['first', 'second']) await Flow.performLater({}, { uid })
    worker(Flow, { concurrency: 2 })
    const jams = () => reported.filter(({ code }) => code === 'slots_held').map(({ message }) => message)
    await eventually(jams).toEqual([expect.stringMatching(/(?=.*first of Organizer)(?=.*second of Organizer)/)])
    await pause(50)
    expect(jams()).toHaveLength(1)
  })
})

test('no more steps than `concurrency` run at once when many delays end together', async () => {
  const { flow, worker, clock } = world()
  let [running, most, done] = [0, 0, 0]
  const call = async () => {
    if (clock.now() === 0) outage()
    most = Math.max(most, ++running)
    await pause(20)
    running--
    done++
  }
  const Flow = flow((chain) => chain.then(call, { retry: { delay: '1h' } }))
  for (let left = 9; left > 0; left--) await Flow.performLater()
  worker(Flow, { concurrency: 2, clock: unfollowed(clock) })
  await eventually(() => clock.pending).toBe(9)
  await clock.advance('1h')
  await eventually(() => done).toBe(9)
  expect(most).toBe(2)
})

test('a delay beside an arm that works holds its slot, and stop() waits for that arm', async () => {
  const { App, flow, worker, clock } = world()
  const { log, note } = journal()
  const hold = gate()
  const Flaky = organize((chain) =>
    chain.then(
      note('flaky', () => clock.now() === 0 && outage()),
      { retry: { delay: '1h' } },
    ),
  )
  const Flow = flow(
    (chain) => chain.parallel([Flaky, note('slow', () => hold.opened)]),
    App.configure({ save: 'steps' }),
  )
  await Flow.performLater({}, { uid: 'a' })
  const first = worker(Flow)
  await eventually(() => clock.pending).toBe(1)
  const stopping = first.stop().then(() => log.push('stopped'))
  await pause(20)
  log.push('slow ends')
  hold.open()
  await stopping
  worker(Flow)
  await clock.advance('1h')
  expect([log, (await Flow.findRun('a')).status]).toEqual([
    ['flaky', 'slow', 'slow ends', 'stopped', 'flaky'],
    'success',
  ])
})

test('a run that was handed back can be cancelled at once', async () => {
  const { flow, worker, clock } = world()
  const { log, note } = journal()
  const Flow = flow((chain) =>
    chain.then(note('hold'), { rollback: note('release') }).then(note('call', outage), { retry: { delay: '1h' } }),
  )
  await Flow.performLater({}, { uid: 'a' })
  const first = worker(Flow)
  await clock.advance(0)
  await first.stop()
  expect([(await Flow.cancelRun('a')).status, log]).toEqual(['cancelled', ['hold', 'call', 'release']])
})

test('being handed back costs a job no attempt, and a run no crash', async () => {
  const { flow, worker, reported, statusOf } = world()
  let starts = 0
  const step = (...args) => ++starts % 5 > 0 && untilAborted(...args)
  const Flow = flow((chain) => chain.async(step, { continueFrom: 'done' }).waitFor('done').then(step))
  await Flow.perform({}, { uid: 'a' })
  for (const count of [1, 2, 3, 4, 6, 7, 8, 9]) {
    const one = worker(Flow, { retry: { attempts: 2 } })
    await eventually(() => starts).toBe(count)
    await one.stop({ timeout: 0 })
  }
  worker(Flow, { retry: { attempts: 2 } })
  await statusOf(Flow, 'a').toBe('success')
  expect(reported).toEqual([])
})

test('stop({ timeout }) ends a run in an open transaction', async () => {
  const { flow, worker, statusOf } = world()
  let starts = 0
  const Flow = flow((chain) =>
    chain.around(
      (run) => run(),
      (block) => block.then(() => ++starts === 1 && new Promise(() => {}), { rollback() {} }),
    ),
  )
  await Flow.performLater({}, { uid: 'a' })
  const first = worker(Flow)
  await eventually(() => starts).toBe(1)
  await first.stop({ timeout: 0 })
  worker(Flow)
  await statusOf(Flow, 'a').toBe('success')
})

test('a bad timeout is refused, and the worker goes on', async () => {
  const { flow, worker, statusOf } = world()
  const Flow = flow((chain) => chain.then(() => {}))
  expect((await caught(worker(Flow).stop({ timeout: 'soon' }))).code).toBe('bad_option')
  await statusOf(Flow, (await Flow.performLater()).uid).toBe('success')
})

test("a job's delays stop growing at the worker's `maxDelay`", async () => {
  const { flow, worker, clock } = world()
  const times = []
  const Flow = flow((chain) => chain.async(() => times.push(clock.now()) && outage(), { durable: true }))
  await Flow.perform()
  worker(Flow, { retry: { attempts: 5, delay: 100, maxDelay: 250 } })
  await clock.advance('1m')
  expect(times).toEqual([0, 100, 300, 550, 800])
})

test('advance() does not hang on a step that waits for the test, or for its timeout', async () => {
  const { flow, worker, clock } = world()
  const Flow = flow((chain) => chain.then(() => new Promise(() => {}), { timeout: '1h' }))
  await Flow.performLater({}, { uid: 'a' })
  worker(Flow)
  await clock.advance('59m')
  expect((await Flow.findRun('a')).status).toBe('running')
  await clock.advance('1m')
  expect((await Flow.findRun('a')).error.name).toBe('TimeoutError')
})

describe('stop({ timeout }) while a write is on its way', () => {
  /** Stops a worker in the first write that `isSlow` picks. */
  async function stopIn({ taps, worker }, Flow, isSlow) {
    const [sent, answered] = [gate(), gate()]
    taps.update = async (proceed, _uid, _revision, change) => {
      if (isSlow(change)) await Promise.all([sent.open(), answered.opened])
      return proceed()
    }
    await Flow.performLater({}, { uid: 'a' })
    const first = worker(Flow)
    await sent.opened
    await pause(5)
    const stopping = first.stop({ timeout: 0 })
    await pause(10)
    answered.open()
    await stopping
  }

  test('keeps the journal of a run whose ending had yet to be saved', async () => {
    const here = tapped()
    const log = []
    const Flow = here.flow((chain) => chain.parallel([undoable(log, 'charge')]))
    await stopIn(here, Flow, ({ state }) => state?.includes('"finished"'))
    here.worker(Flow)
    await here.statusOf(Flow, 'a').toBe('success')
    expect(here.reported).toEqual([])
  })

  test('still reports what the ending has', async () => {
    const here = tapped()
    const rollback = throwing(new Error('no refund'))
    const Flow = here.flow((chain) => chain.then(() => {}, { rollback }).then(outage))
    await stopIn(here, Flow, ({ status }) => status === 'failure')
    expect(here.reported.map(({ message }) => message)).toEqual(['no refund', 'outage'])
  })

  test('waits for the lease of a job that its run was rolling back', async () => {
    const { flow, worker, taps, backend } = tapped()
    const { log, note } = journal()
    const Job = organize((chain) => chain.then(note('charge'), { rollback: note('refund', () => gate().opened) }))
    const Flow = flow((chain) => chain.async(Job, { continueFrom: 'paid' }).waitFor('paid').fail())
    await Flow.perform({}, { uid: 'a' })
    const first = worker(Flow, { concurrency: 1 })
    await eventually(() => log).toEqual(['charge', 'refund'])
    taps.update = (proceed, uid) => (uid === 'a' ? proceed() : pause(30).then(proceed))
    await first.stop({ timeout: 0 })
    expect((await backend.list({ limit: 9 })).filter(({ leased }) => leased)).toEqual([])
  })
})

test('a run that has crashed twice gets its slot back after a delay, and those in line behind it hold none', async () => {
  const { flow, worker, clock, edit, statusOf } = world({ lease: 100 })
  const call = (context) => context.isSlow && clock.now() < HOUR && outage()
  const Flow = flow((chain) => chain.then(call, { retry: { delay: '1h' } }))
  for (const uid of 'abc') {
    await Flow.performLater({ isSlow: true }, { uid })
    await edit(uid, ({ mailbox }) => ({ mailbox: mailbox.replace('"attempts"', '"crashes":2,"attempts"') }))
  }
  await Flow.performLater({}, { uid: 'healthy' })
  worker(Flow, { concurrency: 1, clock: unfollowed(clock) })
  await statusOf(Flow, 'healthy').toBe('success')
  await clock.advance('1h')
  for (const uid of 'abc') await statusOf(Flow, uid).toBe('success')
})

test('a step that had succeeded has all its attempts when a stop makes it run again', async () => {
  const { flow, worker, clock } = world()
  const outcomes = { a: [outage, outage, () => {}, outage, () => {}], b: [outage, () => {}] }
  const step = (name) => [() => outcomes[name].shift()(), { name, retry: { attempts: 3, delay: '1h' } }]
  const Flow = flow((chain) => chain.then(...step('a')).then(...step('b')))
  await Flow.performLater({}, { uid: 'a' })
  for (const time of ['1h', '1h', '9h']) {
    const one = worker(Flow)
    await clock.advance(time)
    await one.stop()
  }
  expect([(await Flow.findRun('a')).status, outcomes]).toEqual(['success', { a: [], b: [] }])
})
