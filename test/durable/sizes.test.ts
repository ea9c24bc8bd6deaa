import { stringify } from 'devalue'
import { expect, test } from 'vitest'
import { createStore } from '../../src/durable/index.js'
import { caught, organize } from '../support/helpers.js'
import { ownBackend } from '../support/own-backend.js'
import { world } from '../support/stores.js'
import { CODECS, equalTags, LISTS, Money, similarRows } from './format/large-values.js'

const REDUCERS = {
  Codec: (value) => value instanceof Money && ['money', CODECS[0].store(value)],
  Buffer: (value) => Buffer.isBuffer(value) && [value.toString('base64')],
}

/** What 1.0 took for a value, and a little for the rest of its run. */
const limitFor = (value) => Buffer.byteLength(stringify(value, REDUCERS)) + 400

const twoWaits = (chain) => chain.waitFor('first', { provide: { value: undefined } }).waitFor('second')

/** A world whose `rows()` are all that its backend has. */
function watched(options, rows = []) {
  const onWrite = (latest) => {
    rows = latest
  }
  return { ...world(undefined, createStore(ownBackend({ rows, onWrite }), options)), rows: () => rows }
}

test.each(Object.keys(LISTS))('%s fit where they did under 1.0, as a param and as a signal', async (kind) => {
  const value = LISTS[kind](300)
  const { flow, reported } = world({ maxBytes: limitFor(value), codecs: CODECS })
  const Flow = flow(twoWaits)
  for (const [params, payload] of [
    [{ value }, {}],
    [{}, { value }],
  ]) {
    const { uid } = await Flow.perform(params)
    await Flow.resume(uid, 'first', payload)
    await Flow.resume(uid, 'second')
    const { status, context } = await Flow.findRun(uid)
    expect({ status, context, reported }).toEqual({ status: 'success', context: { value }, reported: [] })
  }
})

test.each(Object.keys(LISTS))('%s are still refused when there are far too many', async (kind) => {
  const Flow = world({ maxBytes: 500, codecs: CODECS }).flow(twoWaits)
  expect((await caught(Flow.perform({ value: LISTS[kind](300) }))).code).toBe('too_large')
})

test('a job, its answer and its run hold such data too, in rows that stay near the limit', async () => {
  const value = equalTags(3000)
  const maxBytes = 2 * limitFor(value)
  const { flow, worker, statusOf, reported, rows } = watched({ maxBytes })
  const Flow = flow((chain) =>
    chain
      .async((context) => void Object.assign(context, { copy: [...context.value] }), { continueFrom: 'done' })
      .waitFor('done'),
  )
  const { uid } = await Flow.perform({ value })
  const atWait = rows()
  worker(Flow)
  await statusOf(Flow, uid).toBe('success')
  expect({ context: (await Flow.findRun(uid)).context, reported }).toEqual({
    context: { value, copy: value },
    reported: [],
  })
  expect(Math.max(...[...atWait, ...rows()].map(({ state }) => state.length))).toBeLessThan(3 * maxBytes)
})

test('a run that fits only by its data is not written again at each wait', async () => {
  const value = similarRows(300)
  const { flow, rows } = watched({ maxBytes: limitFor(value) })
  const Flow = flow((chain) => twoWaits(chain).waitFor('third'))
  const { uid } = await Flow.perform({ value })
  await Flow.resume(uid, 'first')
  const before = rows().length
  await Flow.resume(uid, 'second')
  expect(rows()).toHaveLength(before)
})

test('a loop with a job in each round has a journal that does not grow with them', async () => {
  const { flow, worker, rows } = watched()
  const Job = organize((chain) => chain.async(() => {}, { continueFrom: 'done' }).waitFor('done'))
  const Flow = flow((chain) => chain.repeat(Job, { times: 100 }).waitFor('end'))
  const { uid } = await Flow.perform()
  worker(Flow)
  await expect.poll(async () => (await Flow.findRun(uid)).waitingFor, { timeout: 30_000 }).toEqual(['end'])
  const journal = rows().filter((row) => row.uid.includes('.journal.') || row.uid === uid)
  const jobs = journal.flatMap(({ state }) => state.match(/"by":"job"/g) ?? [])
  expect(jobs.length).toBeLessThan(70)
})

test('a run of 1.0 is read under any limit', async () => {
  const value = equalTags(1000)
  const data = stringify({ now: 0, root: { values: { value }, versions: { value: 0 } }, value })
  const row = {
    uid: 'run',
    flow: 'Organizer',
    parent: null,
    status: 'success',
    state: `{"format":1,"head":{"action":"perform"},"data":${data}}`,
    mailbox: '{"format":1,"token":1,"attempts":0,"letters":[],"seen":[]}',
    wakeAt: null,
    revision: 1,
    updatedAt: 0,
  }

  const Flow = watched({ maxBytes: 1 }, [row]).flow(twoWaits)
  expect((await Flow.findRun('run')).context).toEqual({ value })
})
