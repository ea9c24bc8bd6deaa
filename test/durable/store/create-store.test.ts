import { expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { caught, journal, organize, throwing } from '../../support/helpers.js'
import { tapped, world } from '../../support/stores.js'

const saving = organize((chain) => chain.checkpoint())

test.each([
  [new Error('refused'), 'refused'],
  [Object.assign(new AggregateError([]), { code: 'ECONNREFUSED' }), 'ECONNREFUSED'],
])("a driver's %s reaches the caller as store_failed", async (cause, words) => {
  const { taps, store } = tapped()
  taps.insert = throwing(cause)
  expect(await caught(saving.perform({}, { store }))).toMatchObject({
    code: 'store_failed',
    cause,
    message: expect.stringContaining(`failed: ${words}.`),
  })
})

test('close reaches the backend', async () => {
  const { taps, store } = tapped()
  const { log, note } = journal()
  taps.close = note('closed')
  await store.close()
  expect(log).toEqual(['closed'])
})

const codec = { name: 'a', key: 'a', store() {}, fetch() {} }

test.each([
  ['both a key and a test', [{ ...codec, match: Date }]],
  ['a test that is no function', [{ ...codec, key: undefined, match: 'Date' }]],
  ['one good and one bad', [codec, { name: 'b' }]],
  ['one name twice', [codec, { ...codec, key: 'b' }]],
])('codecs with %s are refused', (_, codecs) => {
  expect(() => memoryStore({ codecs })).toThrow('`codecs` must be a list')
})

test('a run of exactly maxBytes is saved, and a uid has 255 characters at most', async () => {
  const { store } = world()
  const waiting = organize((chain) => chain.waitFor('go'), Interactor.configure({ onError() {} }))
  const within = (maxBytes) => waiting.perform({}, { store: memoryStore({ maxBytes }) })
  const sizeOver = async (maxBytes) => Number(/takes (\d+) bytes/.exec((await caught(within(maxBytes))).message)[1])
  const maxBytes = await sizeOver(await sizeOver(1))
  expect((await within(maxBytes)).status).toBe('waiting')
  expect((await caught(within(maxBytes - 1))).code).toBe('too_large')
  expect((await waiting.perform({}, { store, uid: 'u'.repeat(255) })).status).toBe('waiting')
  expect((await caught(waiting.perform({}, { store, uid: 'u'.repeat(256) }))).code).toBe('bad_id')
})
