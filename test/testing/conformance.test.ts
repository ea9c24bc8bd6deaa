import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { createStore, storageOf } from '../../src/durable/store/create-store.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { storeConformance } from '../../src/testing/index.js'
import { ownBackend, throughDate } from '../support/own-backend.js'
import { scratchFile } from '../support/stores.js'

describe.each([
  ['memory', memoryStore],
  ['SQLite', (options) => sqliteStore(scratchFile(), options)],
  ['an open SQLite database', (options) => sqliteStore(new Database(':memory:'), options)],
  ['a backend of 1.0 that keeps Dates', (options) => createStore(ownBackend({ keep: throughDate }), options)],
])('%s', (_, open) => {
  test.each(storeConformance(open))('$name', ({ run }) => run())
})

test('the suite finds a backend that ignores the revision', async () => {
  const careless = (options) => {
    const { backend } = storageOf(memoryStore())
    const update = async (uid, _, change) => backend.update(uid, (await backend.read(uid))?.revision, change)
    return createStore({ ...backend, update }, options)
  }
  const { run } = storeConformance(careless).find(({ name }) => name.startsWith('jobs are written'))
  await expect(run()).rejects.toThrow('after a stale update')
})

test('the suite finds a backend whose updates cannot keep the latest wakeAt', async () => {
  const backend = ownBackend()
  const update = (uid, revision, change) =>
    backend.update(uid, revision, { ...change, wakeAt: Math.min(change.wakeAt, Date.UTC(9999)) })
  const cases = storeConformance((options) => createStore({ ...backend, update }, options))
  const { run } = cases.find(({ name }) => name.startsWith('the latest wakeAt'))
  await expect(run()).rejects.toThrow('/updated: expected 8600000000000000')
})
