import { copyFileSync, readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { scratchFile } from '../support/stores.js'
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
