import { copyFileSync, readdirSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { storeConformance } from '../../src/testing/index.js'
import { scratchFile, world } from '../support/stores.js'
import { codecs, finishRuns, makeRuns } from './fixtures/flows.js'

const fixtures = readdirSync('test/stores/fixtures').filter((name) => name.endsWith('.db'))

test.each(fixtures)('every run in %s goes on to its end', async (name) => {
  const path = scratchFile()
  copyFileSync(`test/stores/fixtures/${name}`, path)
  const store = sqliteStore(path, { codecs })
  await finishRuns(store).finally(store.close)
})

test("today's format has a fixture", async () => {
  const store = sqliteStore(scratchFile(), { codecs })
  await makeRuns(store)
  const { state } = await store['~keeper'].storage.read('loop')
  await finishRuns(store).finally(store.close)
  const { format } = JSON.parse(state)
  expect(readdirSync('test/stores/fixtures')).toEqual(
    expect.arrayContaining([`format-${format}.db`, `format-${format}.sql`]),
  )
})

const builtIn = (options) => () => new (createRequire(import.meta.url)('node:sqlite').DatabaseSync)(':memory:', options)

describe.each([
  ['libsql with safe integers', () => new Database(':memory:').defaultSafeIntegers(true)],
  ...(isBuiltin('node:sqlite') ? [['node:sqlite with rows as arrays', builtIn({ returnArrays: true })]] : []),
])('on %s', (_, open) => {
  test.each(storeConformance((options) => sqliteStore(open(), options)))('$name', ({ run }) => run())

  test('a time past the safe integers can be read', async () => {
    const { backend } = world(undefined, sqliteStore(open()))
    const row = { uid: 'a', flow: 'order', parent: null, status: 'waiting', state: '', mailbox: '', wakeAt: 1e16 }
    await backend.insert(row, 0)
    expect(await backend.read('a')).toMatchObject(row)
  })
})
