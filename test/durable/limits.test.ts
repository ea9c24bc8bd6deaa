import { describe, expect, test } from 'vitest'
import { caught, throwing } from '../support/helpers.js'
import { eventually, world } from '../support/stores.js'
import { boxes, depthOf, nested, put } from './format/places.js'

const MAX_BYTES = 8 * 1024 * 1024
const DEEPEST = 100_000

const provide = { value: undefined }
const waiting = (chain) => chain.waitFor('go', { provide }).waitFor('later', { provide })

const endless = () => ({
  get next() {
    return endless()
  },
})

/** Far more than any of these takes on a busy machine, and far less than a walk that never ends. */
async function quickly(work) {
  const start = performance.now()
  const answer = await work()
  expect(performance.now() - start).toBeLessThan(10_000)
  return answer
}

describe.each([
  ['a text past the size', () => 'x'.repeat(MAX_BYTES + 1), 'too_large', `the limit is ${MAX_BYTES}. Keep large data`],
  ['a gigabyte', () => new Uint8Array(2 ** 30), 'too_large', `the limit is ${MAX_BYTES}. Keep large data`],
  [
    'a value past the depth',
    () => nested(DEEPEST + 1),
    'unserialisable',
    `…\`: it is nested more than ${DEEPEST} deep`,
  ],
  ['a getter that never ends', endless, 'unserialisable', `…\`: it is nested more than ${DEEPEST} deep`],
])('%s', (_, make, code, text) => {
  const message = expect.stringContaining(text)

  test('is refused as a param, and the uid stays free', async () => {
    const Flow = world().flow(waiting)
    const error = await quickly(() => caught(Flow.perform({ value: make() }, { uid: 'run' })))
    expect([error, error.message.length < 400]).toMatchObject([{ code, message }, true])
    expect((await Flow.perform({}, { uid: 'run' })).status).toBe('waiting')
  })

  test('is refused as a signal, and the run is as it was', async () => {
    const { flow, stored } = world()
    const Flow = flow(waiting)
    const { uid } = await Flow.perform()
    const before = await stored(uid)
    for (const signal of ['go', 'later'])
      expect(await quickly(() => caught(Flow.resume(uid, signal, { value: make() })))).toMatchObject({ code, message })
    expect(await stored(uid)).toEqual(before)
    expect((await Flow.resume(uid, 'go', { value: 1 })).waitingFor).toEqual(['later'])
  })

  test('that a step writes is refused at the wait, and the run goes on when the step is mended', async () => {
    const values = [1, make()]
    const Flow = world().flow((chain) => waiting(chain.then((c) => void Object.assign(c, { value: values.pop() }))))
    expect(await quickly(() => caught(Flow.perform({}, { uid: 'run' })))).toMatchObject({ code, message })
    expect((await Flow.perform({}, { uid: 'run' })).waitingFor).toEqual(['go'])
  })

  test("fails the wait as a job's answer", async () => {
    const Flow = await quickly(() => put({ ...world(), eventually }, 'job answer', make()))
    const { status, errors } = await Flow.findRun('run')
    expect([status, JSON.stringify(errors)]).toEqual(['failure', message])
  })

  test("is left out of a failure's details, and the run ends", async () => {
    const here = world()
    const Flow = await quickly(() => put(here, 'failure details', make()))
    expect((await Flow.findRun('run')).failure).toMatchObject({ code: 'no', details: undefined })
    expect(here.reported[0]).toMatchObject({ code, message })
  })

  test('is left out of an exception, and the run ends', async () => {
    const Flow = await quickly(() => put(world(), 'exception', make()))
    const { status, error } = await Flow.findRun('run')
    expect([status, error.message, 'value' in error]).toEqual(['failure', 'no', false])
  })
})

test('a value at the depth, or just under the size, is taken as a param and as a signal', async () => {
  for (const [value, measure] of [
    [nested(DEEPEST), depthOf],
    ['x'.repeat(8_000_000), ({ length }) => length],
  ]) {
    const Flow = world().flow(waiting)
    await Flow.perform({ value }, { uid: 'param' })
    await Flow.perform({}, { uid: 'signal' })
    await Flow.resume('signal', 'go', { value })
    for (const uid of ['param', 'signal']) expect(measure((await Flow.findRun(uid)).context.value)).toBe(measure(value))
  }
})

test('a codec that never ends is refused', async () => {
  const codec = { ...boxes, store: () => new boxes.match() }
  const Flow = world({ codecs: [codec] }).flow(waiting)
  const error = await quickly(() => caught(Flow.perform({ value: new boxes.match() })))
  expect(error.message).toMatch(/`value<codec box>.*nested more than/)
})

test('a vast message is cut, so that the exception can be stored', async () => {
  const Flow = world().flow((chain) => chain.checkpoint().then(throwing(new Error('x'.repeat(2 * MAX_BYTES)))))
  await caught(Flow.perform({}, { uid: 'run' }))
  expect((await Flow.findRun('run')).error.message).toBe(`${'x'.repeat(256 * 1024)}…`)
})

test('early signals are refused when they fill `maxBytes`, and the run still takes the awaited one and uses the rest', async () => {
  const Flow = world().flow(waiting)
  const { uid } = await Flow.perform()
  const send = () => Flow.resume(uid, 'later', { value: 'x'.repeat(100_000) })
  for (let n = 0; n < 83; n++) expect((await send()).delivery).toBe('queued')
  expect(await quickly(() => caught(send()))).toMatchObject({
    code: 'too_large',
    message: expect.stringMatching(/The list of signals .* raise the store's `maxBytes`/),
  })
  expect((await Flow.resume(uid, 'go')).status).toBe('success')
})

test('a signal that fits, and takes the run past `maxBytes`, is refused, and a smaller one is taken', async () => {
  const Flow = world().flow(waiting)
  const { uid } = await Flow.perform({ first: 'a'.repeat(5_000_000) })
  expect((await caught(Flow.resume(uid, 'go', { value: 'b'.repeat(5_000_000) }))).code).toBe('too_large')
  expect((await Flow.resume(uid, 'go', { value: 'b' })).waitingFor).toEqual(['later'])
})
