import { statSync } from 'node:fs'
import { storageOf } from '../durable/store/create-store.js'
import type { Storage } from '../durable/store/storage.js'
import { RunError } from '../shared/errors.js'
import { Database } from '../stores/postgres/database.js'
import { versionOf } from '../stores/postgres/migrations.js'
import { isPostgresUrl, openPool } from '../stores/postgres/pool.js'
import { postgresStore } from '../stores/postgres/store.js'
import { sqliteStore } from '../stores/sqlite/store.js'
import { type Command, type Flags, misuse } from './command.js'

export const STORE_FLAGS: Command['flags'] = {
  store: ['a SQLite file or a postgres:// URL (default: $NI_FLOW_STORE)', 'path or URL'],
  schema: ['the schema in Postgres (default: public)', 'name'],
  json: ['print JSON, for scripts'],
}

/** Opens the store that the flags name. A mistyped path or schema is an error, and makes no new store. */
export async function withStorage<Answer>(flags: Flags, work: (storage: Storage) => Promise<Answer>): Promise<Answer> {
  const source = flags.store ?? process.env.NI_FLOW_STORE
  if (typeof source !== 'string') return misuse('say which store: --store <path or URL>.')
  if (!isPostgresUrl(source)) {
    if (!statSync(source, { throwIfNoEntry: false })?.isFile()) {
      throw new RunError('store_failed', `There is no file ${source}. Give a SQLite file, or a postgres:// URL.`)
    }
    const store = sqliteStore(source)
    return work(storageOf(store)).finally(store.close)
  }
  const schema = String(flags.schema ?? 'public')
  const pool = openPool({ connectionString: source })
  try {
    const database = new Database(pool)
    const version = await versionOf(database.query.bind(database), schema).catch((error) => {
      throw error instanceof RunError
        ? error
        : new RunError('store_failed', `Cannot read from Postgres: ${error.message || error.code}. Check --store.`)
    })
    if (version === 0)
      throw new RunError('store_failed', `The schema ${schema} has no ni-flow tables. Check --store and --schema.`)
    const store = postgresStore(pool, { schema })
    return await work(storageOf(store)).finally(store.close)
  } finally {
    await pool.end()
  }
}
