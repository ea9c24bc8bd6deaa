import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { startWorker } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { manualClock } from '../../../src/testing/index.js'
import {
  caught,
  failing,
  gate,
  interactor,
  journal,
  organize,
  pause,
  throwing,
  undoable,
} from '../../support/helpers.js'
import { eventually, tapped, world } from '../../support/stores.js'

describe('a durable job', () => {
  test('is stored with the run, runs on a copy of the context, and sends the keys that the wait lists', async () => {
    const { flow, App, worker, statusOf, backend } = world()
    const seen = []
    const Render = interactor(Interactor.receive('id').provide('url').provide('scratch'), (c, { uid, env }) => {
      seen.push(uid, env.host)
      Object.assign(c, { url: `/${c.id}`, scratch: new (class Handle {})() })
    })
    const use = (step, next) => seen.push(step.path.join('/')) && next()
    const Flow = flow(
      (chain) =>
        chain
          .async(Render, { continueFrom: 'rendered' })
          .then((c) => c.id++)
          .waitFor('rendered', { provide: { url: z.string() } }),
      App.configure({ env: { host: 'a' }, middleware: { match: 'Subject', use } }),
    )
    const { uid } = await Flow.perform({ id: 1 })
    expect([(await backend.list({ status: 'running', limit: 9 }))[0].parent, seen]).toEqual([uid, []])
    worker(Flow)
    await statusOf(Flow, uid).toBe('success')
    expect((await Flow.findRun(uid)).context).toEqual({ id: 2, url: '/1' })
    expect(seen).toEqual(['Organizer/async rendered/Subject', uid, 'a'])
  })

  test('is retried with backoff and one idempotency key, up to a limit, and then the wait fails', async () => {
    const { flow, worker, statusOf, clock, reported, backend } = world()
    const [times, keys, log] = [[], new Set(), []]
    const broken = (_, { idempotencyKey }) => {
      times.push(clock.now())
      keys.add(idempotencyKey)
      throw new Error('secret detail')
    }
    const Flow = flow((chain) => chain.then(undoable(log, 'A')).async(broken, { continueFrom: 'done' }).waitFor('done'))
    const { uid } = await Flow.perform()
    worker(Flow, { retry: { attempts: 3, delay: '1m' } })
    for (const wakeAt of [60_000, 180_000]) {
      await eventually(async () => (await backend.list({ status: 'running', limit: 1 }))[0].wakeAt).toBe(wakeAt)
      await clock.advance(wakeAt - clock.now())
    }
    await statusOf(Flow, uid).toBe('failure')
    expect([times, keys.size, reported.length, log]).toEqual([[0, 60_000, 180_000], 1, 3, ['A', 'undo A']])
    expect((await Flow.findRun(uid)).errors.fullMessages).toEqual(['The job async done failed'])
  })

  test.each([
    ['fails', failing, 'no'],
    ['gives what cannot be saved', (c) => Object.assign(c, { out: () => {} }), 'cannot save `out`'],
  ])('that %s is not retried, and fails the wait', async (_, step, message) => {
    const { flow, worker, statusOf } = world()
    const Flow = flow((chain) => chain.async(step, { continueFrom: 'done' }).waitFor('done'))
    const { uid } = await Flow.perform()
    worker(Flow)
    await statusOf(Flow, uid).toBe('failure')
    expect((await Flow.findRun(uid)).errors.fullMessages.join()).toContain(message)
  })

  test('that has used up its attempts in crashes is not run again', async () => {
    const { flow, worker, statusOf, backend, edit } = world()
    const { log, note } = journal()
    const Flow = flow((chain) => chain.async(note('job'), { continueFrom: 'done' }).waitFor('done'))
    const { uid } = await Flow.perform()
    const [job] = await backend.list({ status: 'running', limit: 1 })
    await edit(job.uid, ({ mailbox }) => ({ mailbox: mailbox.replace('"attempts":0', '"attempts":5') }))
    worker(Flow)
    await statusOf(Flow, uid).toBe('failure')
    expect(log).toEqual([])
  })

  test("outlives its run; a run that fails first keeps only its handlers' jobs", async () => {
    const { flow, worker, backend } = world()
    const { log, note } = journal()
    const job = (name) =>
      organize((chain) =>
        chain.async(
          note(name, (c) => log.push(c.item)),
          { durable: true },
        ),
      )
    const Flow = flow((chain) =>
      chain
        .each('items', job('mail'), { concurrency: 2 })
        .branch(failing, { when: (c) => c.fails })
        .failure(job('alert')),
    )
    await Flow.perform({ items: [1, 2] })
    await Flow.perform({ items: [3], fails: true })
    worker(Flow, { concurrency: 1 })
    await eventually(() => backend.list({ status: 'running', limit: 9 })).toEqual([])
    expect(log).toEqual(['mail', 1, 'mail', 2, 'alert', undefined])
  })
})

describe('a handoff', () => {
  const build = (flow, send) =>
    flow((chain) => chain.handoffTo('billing', { via: { send }, continueFrom: 'billed' }).waitFor('billed'))

  test('is sent after the run is saved, with no worker', async () => {
    const sent = []
    const Flow = build(world().flow, async (handoff) =>
      sent.push(handoff, (await Flow.resume(handoff.uid, handoff.continueFrom)).delivery),
    )
    const { uid } = await Flow.perform({ id: 1 })
    expect(sent).toEqual([{ to: 'billing', uid, continueFrom: 'billed', context: { id: 1 } }, 'applied'])
  })

  test('is sent again until it succeeds, past the limit for jobs', async () => {
    const { flow, worker, backend, reported } = world()
    let tries = 0
    const Flow = build(flow, () => ++tries < 5 && throwing(new Error('down'))())
    expect((await Flow.perform()).status).toBe('waiting')
    worker(Flow, { retry: { attempts: 2, delay: 0 }, clock: manualClock(1000) })
    await eventually(() => backend.list({ status: 'running', limit: 9 })).toEqual([])
    expect([tries, reported.length]).toEqual([5, 4])
  })
})

describe('a worker', () => {
  const sleeper = (flow, step) => flow((chain) => chain.sleep(1).then(step))

  test('is not stopped or starved by bad runs', async () => {
    const { flow, worker, statusOf, clock, edit, reported, backend } = world()
    const Flow = sleeper(flow, (c) => c.throws && throwing('boom')())
    await Flow.perform({}, { uid: 'corrupt' })
    await Flow.perform({ throws: true })
    await edit('corrupt', () => ({ state: '{', wakeAt: 0 }))
    const { uid } = await Flow.perform()
    await clock.advance(1)
    worker(Flow, { concurrency: 1 })
    await statusOf(Flow, uid).toBe('success')
    expect([reported.map((error) => error.code ?? error), (await backend.read('corrupt')).state]).toEqual([
      ['corrupt_run', 'boom'],
      '{',
    ])
  })

  test('leaves alone a run that wrote what cannot be saved, and a new start takes it up', async () => {
    const { flow, reported, backend } = world()
    let value = () => {}
    const Flow = flow((chain) => chain.then(() => value, { as: 'value' }).waitFor('go'))
    await caught(Flow.perform({}, { uid: 'a' }))
    expect([reported.length, await backend.due(['Organizer'], 8e15, 9)]).toEqual([1, []])
    value = 1
    expect((await Flow.perform({}, { uid: 'a' })).status).toBe('waiting')
  })

  test('keeps to its concurrency, and drains on stop', async () => {
    const { flow, worker, clock, backend } = world()
    const { log, note } = journal()
    const { opened, open } = gate()
    const Flow = sleeper(
      flow,
      note('step', () => opened),
    )
    for (const _ of [1, 2, 3]) await Flow.perform()
    await clock.advance(1)
    const { stop } = worker(Flow, { concurrency: 2 })
    await eventually(() => log.length).toBe(2)
    const stopping = stop()
    setTimeout(open, 20)
    await stopping
    expect((await backend.list({ limit: 9 })).map(({ status }) => status).sort()).toEqual([
      'success',
      'success',
      'waiting',
    ])
  })

  test('refuses two flows with one id, a flow with no store, and bad options', () => {
    const { flow } = world()
    const [One, Two] = [sleeper(flow, failing), sleeper(flow, failing)]
    expect(() => startWorker({ flows: [One, Two] })).toThrow('both stored as `Organizer`')
    expect(() => startWorker({ flows: [sleeper(organize, failing)] })).toThrow('no store')
    expect(() => startWorker()).toThrow('`flows` must be')
    expect(() => startWorker({ flows: [One], retry: { attempts: 0 } })).toThrow('`attempts` must be')
  })
})

test('a worker fills a free place at once, and never has more than its concurrency', async () => {
  const { flow, worker, clock, backend } = world()
  let [busy, most] = [0, 0]
  const step = async ({ n }) => {
    most = Math.max(most, ++busy)
    await pause(n === 0 ? 100 : 5)
    busy--
  }
  const Flow = flow((chain) => chain.sleep(1).then(step))
  for (let n = 0; n < 6; n++) await Flow.perform({ n })
  await clock.advance(1)
  worker(Flow, { concurrency: 2, pollInterval: '1h' })
  await eventually(async () => (await backend.list({ status: 'success', limit: 9 })).length).toBe(6)
  expect(most).toBe(2)
})

test('a worker starts nothing that it finds while it is stopping', async () => {
  const { flow, worker, clock, taps } = tapped()
  const Flow = flow((chain) => chain.sleep(1))
  const { uid } = await Flow.perform()
  await clock.advance(1)
  const { opened, open } = gate()
  taps.due = (proceed) => {
    open([stop()])
    return proceed()
  }
  const { stop } = worker(Flow)
  await (await opened)[0]
  expect((await Flow.findRun(uid)).status).toBe('waiting')
})

test.each([[[]], [[Interactor, {}]]])('the flows %j are refused', (flows) => {
  expect(() => startWorker({ flows })).toThrow('startWorker(): `flows` must be a list of interactor classes')
})
