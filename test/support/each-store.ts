// A file that imports this runs in `npm test`, without Postgres, and again in `npm run test:stores`, with it.
import { memoryStore } from '../../src/durable/index.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { newDatabase, suiteHasPostgres } from './postgres.js'
import { uniqueName } from './servers.js'
import { scratchFile } from './stores.js'

/** The cases of a table that need Postgres, in a suite that has one. */
export const withPostgres = (...cases) => (suiteHasPostgres ? cases : [])

/** This file's database. Each store has a schema of its own in it. */
export const postgresUrl = suiteHasPostgres ? await newDatabase() : undefined

export const openPostgres = (options) => postgresStore(postgresUrl, { ...options, schema: uniqueName('test') })

export const openSqlite = (options) => sqliteStore(scratchFile(), options)

/** For `describe.each`: the name of each built-in store, and a way to open an empty one. */
export function eachStore() {
  return [['memory', memoryStore], ['SQLite', openSqlite], ...withPostgres(['Postgres', openPostgres])]
}
