import { beforeAll } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { startPostgres } from './servers.js'
import { scratchFile } from './stores.js'

/** For `describe.each`: the name of each built-in store, and a way to open an empty one. It starts Postgres for the file. */
export function eachStore() {
  let postgres
  let schemas = 0
  beforeAll(async () => {
    postgres = await startPostgres()
    return postgres.stop
  }, 120_000)
  return [
    ['memory', memoryStore],
    ['SQLite', (options) => sqliteStore(scratchFile(), options)],
    ['Postgres', (options) => postgresStore(postgres.url, { ...options, schema: `test${++schemas}` })],
  ]
}
