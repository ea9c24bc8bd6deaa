import { expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../../src/index.js'
import { failing, organize, throwing } from '../../support/helpers.js'
import { eventually, tapped, unfollowed, world } from '../../support/stores.js'

/** Starts the flow, lets a worker end its one job, and returns that job's row. */
async function finish({ worker, backend }, Flow, params, options) {
  const { uid } = await Flow.perform(params)
  const job = async () => (await backend.list({ limit: 9 })).find(({ parent }) => parent === uid)
  worker(Flow, options)
  await eventually(async () => (await job()).status).not.toBe('running')
  return { uid, job: await job() }
}

test('a wait that lists no keys takes all that its job wrote, and no deleted key', async () => {
  const here = world()
  const work = (c) => {
    c.made = 1
    delete c.given
  }
  const Flow = here.flow((chain) => chain.async(work, { continueFrom: 'done' }).waitFor('done'))
  const { uid, job } = await finish(here, Flow, { given: 2 })
  await here.statusOf(Flow, uid).toBe('success')
  expect([(await Flow.findRun(uid)).context, job.leased, await Flow.findRun(job.uid)]).toEqual([
    { given: 2, made: 1 },
    false,
    undefined,
  ])
})

test("what a job gives is held to the wait's contract, and a broken one fails the run", async () => {
  const here = world()
  const Flow = here.flow((chain) =>
    chain
      .async((c) => Object.assign(c, { n: 'one' }), { continueFrom: 'done' })
      .waitFor('done', { provide: { n: z.number() } }),
  )
  const { uid } = await finish(here, Flow)
  await here.statusOf(Flow, uid).toBe('failure')
  expect((await Flow.findRun(uid)).error.name).toBe('ContractError')
})

test.each([
  ['throws', throwing(new RangeError('boom')), 'RangeError', { error: { name: 'RangeError', message: 'boom' } }],
  ['fails', failing, 'FailureError', { errors: [{ key: 'base', message: 'no' }] }],
])('a job that %s is reported, and its row says why', async (_, step, name, head) => {
  const here = world()
  const Flow = here.flow((chain) => chain.async(step, { durable: true }))
  const { job } = await finish(here, Flow, {}, { retry: { attempts: 1 } })
  expect([job.status, here.reported.map((error) => error.name)]).toEqual(['failure', [name]])
  expect(JSON.parse(job.state).head).toMatchObject(head)
})

test.each([
  ['has ended', (chain) => chain.succeed().waitFor('done')],
  ['has passed the wait', (chain) => chain.waitFor('done', { timeout: 0, onTimeout() {} }).waitFor('end')],
])('a job whose run %s ends well, and leaves the run alone', async (_, rest) => {
  const here = world()
  const Flow = here.flow((chain) => rest(chain.async(() => {}, { continueFrom: 'done' })))
  const { uid, job } = await finish(here, Flow)
  const { letters, seen } = JSON.parse((await here.backend.read(uid)).mailbox)
  expect({ status: job.status, reported: here.reported, letters, seen }).toEqual({
    status: 'success',
    reported: [],
    letters: [],
    seen: [],
  })
})

test('a job that runs again after it has sent its signal does not send it twice', async () => {
  const here = tapped()
  let runs = 0
  const Flow = here.flow((chain) =>
    chain
      .async(() => runs++, { continueFrom: 'done' })
      .waitFor('done')
      .waitFor('done'),
  )
  here.taps.update = (proceed, _uid, _revision, { status }) =>
    status === 'success' && runs === 1 ? throwing(new Error('down'))() : proceed()
  const { uid } = await finish(here, Flow, {}, { retry: { delay: 0 } })
  await eventually(async () => (await here.stored(uid)).mailbox).toContain('"letters":[]')
  expect([runs, (await Flow.findRun(uid)).status]).toEqual([2, 'waiting'])
})

test.each([
  ['finds the run changed', () => false],
  ['meets a store fault', throwing(new Error('down'))],
])("a job's signal that %s is sent again", async (_, once) => {
  const here = tapped()
  const work = () => {
    here.taps.update = () => {
      here.taps.update = undefined
      return once()
    }
  }
  const steps = [work]
  const Flow = here.flow((chain) => chain.async(() => steps.pop()?.(), { continueFrom: 'done' }).waitFor('done'))
  const { uid } = await finish(here, Flow, {}, { retry: { delay: 0 } })
  await here.statusOf(Flow, uid).toBe('success')
})

test("a store fault does not take a job's last attempt", async () => {
  const here = tapped()
  let runs = 0
  const Flow = here.flow((chain) => chain.async(() => runs++, { durable: true }).waitFor('end'))
  // The job reads its run before it starts.
  here.taps.read = (proceed, uid) => {
    if (uid !== 'a') return proceed()
    here.taps.read = undefined
    throw new Error('down')
  }
  await Flow.perform({}, { uid: 'a' })
  here.worker(Flow, { retry: { attempts: 1, delay: 0 } })
  await eventually(() => runs).toBe(1)
  expect(here.reported.map(({ code }) => code)).toEqual(['store_failed'])
})

test('a job sees the keys of the loop and of the class around it, and is held to the declarations', async () => {
  const here = world()
  const seen = []
  const look = (c) => seen.push({ ...c })
  const Inner = organize((chain) => chain.async(look, { durable: true }), Interactor.receive('item'))
  await finish(
    here,
    here.flow((chain) => chain.each('items', Inner)),
    { items: ['a'] },
  )
  expect(seen).toEqual([{ item: 'a' }])
})

test('a run that is cancelled before its save drops its jobs', async () => {
  const { flow, backend } = world()
  await flow((chain) => chain.async(() => {}, { durable: true }).cancel()).perform()
  expect((await backend.list({ limit: 9 })).map(({ status }) => status)).toEqual(['cancelled'])
})

test('a job in a loop sees the keys outside it', async () => {
  const here = world()
  const seen = []
  const Looking = organize((chain) => chain.async((c) => seen.push(c.id, c.item), { durable: true }))
  await finish(
    here,
    here.flow((chain) => chain.each('items', Looking)),
    { id: 1, items: ['a'] },
  )
  expect(seen).toEqual([1, 'a'])
})

test("a job in a handler's class is held to that class's declarations", async () => {
  const here = world()
  const Handler = organize((chain) => chain.async((c) => c.out, { durable: true }), Interactor.provide('out'))
  await finish(
    here,
    here.flow((chain) => chain.fail().failure(Handler)),
    {},
    { retry: { attempts: 1 } },
  )
  expect(here.reported.map(({ code }) => code)).toEqual(['read_denied'])
})

test("a job's timeout stays in doubt, although it could not be saved before the next attempt", async () => {
  const { flow, worker, clock, taps } = tapped()
  let attempts = 0
  const charge = () => (++attempts === 1 ? new Promise(() => {}) : Promise.reject(new Error('declined')))
  const Charge = organize((chain) => chain.then(charge, { rollback() {}, timeout: 10 }))
  const Flow = flow((chain) => chain.async(Charge, { continueFrom: 'paid' }).waitFor('paid'))
  taps.update = (proceed, _uid, _revision, { state }) => {
    if (!state?.includes('isUncertain')) return proceed()
    delete taps.update
    return Promise.reject(new Error('down'))
  }
  const { uid } = await Flow.perform()
  worker(Flow, { retry: { attempts: 2, delay: 0 }, clock: unfollowed(clock) })
  await eventually(() => attempts).toBe(1)
  await clock.advance(10)
  await eventually(async () => (await Flow.findRun(uid)).status).toBe('failure')
  expect((await Flow.findRun(uid)).inDoubt).toEqual([expect.stringMatching(/charge$/)])
})
