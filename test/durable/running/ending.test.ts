import { expect, test } from 'vitest'
import { isPage } from '../../../src/durable/store/backend.js'
import { organize, throwing } from '../../support/helpers.js'
import { eventually, tapped, world } from '../../support/stores.js'

test.each([
  ['cannot be saved', () => {}, 'unserialisable'],
  ['is too large', 'x'.repeat(4000), 'too_large'],
  ['is the largest of too much', 'x'.repeat(2600), 'too_large'],
])('a final key that %s is left out of the stored copy, and named', async (_, bad, code) => {
  const { flow, reported } = world({ maxBytes: 3000 })
  const good = 'y'.repeat(900)
  const Flow = flow((chain) => chain.checkpoint().then((c) => void Object.assign(c, { bad, good })))
  const { uid, context } = await Flow.perform()
  expect([context, { ...(await Flow.findRun(uid)) }]).toMatchObject([{ bad, good }, { status: 'success' }])
  expect((await Flow.findRun(uid)).context).toEqual({ good })
  expect(reported).toMatchObject([{ code, message: expect.stringContaining('without `bad`.') }])
})

/** Keeps the uid of every row that a backend is given. */
function rowsOf({ taps, backend }, more = () => {}) {
  const uids = new Set()
  taps.update = (proceed, uid, _, change) => {
    for (const row of [{ uid }, ...(change.jobs ?? [])]) uids.add(row.uid)
    return more(uid, change) ?? proceed()
  }
  return async () => (await Promise.all([...uids].map((uid) => backend.read(uid)))).filter(Boolean)
}

const Round = organize((chain) => chain.then((c) => `${c.n++} `.repeat(300), { as: 'text' }).checkpoint())

test('a long run drops what it no longer needs, and leaves nothing behind once it is pruned', async () => {
  const here = tapped()
  const rows = rowsOf(here)
  const Flow = here.flow((chain) => chain.repeat(Round, { times: 300 }).waitFor('go'))
  const { uid } = await Flow.perform({ n: 0 })
  expect(await here.backend.prune({ age: 0 })).toBe(0)
  expect((await rows()).reduce((sum, { state }) => sum + state.length, 0)).toBeLessThan(20_000)
  expect((await Flow.resume(uid, 'go')).context.n).toBe(300)
  expect([await here.backend.prune({ age: 0 }), await rows()]).toEqual([1, []])
})

test('if the holder cannot tidy up, the run has ended all the same, and a worker does it', async () => {
  const here = tapped()
  let isDown = true
  const rows = rowsOf(here, (uid) => (isDown && uid.startsWith('~') ? throwing(new Error('down'))() : undefined))
  const Flow = here.flow((chain) => chain.checkpoint())
  expect((await Flow.perform({ text: 'x'.repeat(5000) })).status).toBe('success')
  expect([await here.backend.prune({ age: 0 }), (await rows()).filter(isPage).length]).toEqual([0, 1])
  isDown = false
  await here.clock.advance('1m')
  here.worker(Flow)
  await eventually(() => here.backend.prune({ age: 0 }).then(rows)).toEqual([])
})

test('a loop with a job in each round forgets the jobs that have ended', async () => {
  const { flow, worker, statusOf } = world({ maxBytes: 12_000 })
  const Job = organize((chain) => chain.async(() => {}, { continueFrom: 'done' }).waitFor('done'))
  const Flow = flow((chain) => chain.repeat(Job, { times: 150 }))
  const { uid } = await Flow.perform()
  worker(Flow)
  await statusOf(Flow, uid).toBe('success')
})

test('a job never gets the uid of one that its run has forgotten', async () => {
  const { flow, worker, clock } = world()
  let jobs = 0
  // It leaves so much behind in the journal that the next pause compacts that.
  const Litter = organize((chain) => chain.then(() => `${jobs}`.repeat(99_000), { as: 'text', rollback() {} }).fail())
  const Round = organize((chain) =>
    chain
      .each(
        'items',
        organize((inner) => inner.async(() => void jobs++, { durable: true })),
      )
      .sleep(1)
      .then(Litter, { recover: true })
      .sleep(1),
  )
  const Flow = flow((chain) => chain.repeat(Round, { times: 3 }))
  await Flow.perform({ items: Array(25).fill(0) })
  worker(Flow)
  await clock.advance(10)
  expect(jobs).toBe(75)
})
