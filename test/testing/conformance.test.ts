import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { createStore, storageOf } from '../../src/durable/store/create-store.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { storeConformance } from '../../src/testing/index.js'
import { scratchFile } from '../support/stores.js'

describe.each([
  ['memory', memoryStore],
  ['SQLite', (options) => sqliteStore(scratchFile(), options)],
  ['an open SQLite database', (options) => sqliteStore(new Database(':memory:'), options)],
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
