import { createStore, type StoreOptions } from '../../durable/store/create-store.js'
import type { Store } from '../../interpreter/ports/fronts.js'
import { UsageError } from '../../shared/errors.js'
import { typeName } from '../../shared/values.js'
import { SqliteBackend } from './backend.js'
import { type Database, loadDriver } from './drivers.js'

/**
 * A store in a SQLite file, which the processes of one machine can share. It takes a path, or an open database of
 * `node:sqlite`, better-sqlite3 or libsql.
 *
 * @example
 * const App = Interactor.configure({ store: sqliteStore('flows.db') })
 */
export function sqliteStore(
  source: string | { exec(sql: string): unknown; prepare(sql: string): unknown },
  options?: StoreOptions,
): Store {
  if (typeof source === 'string' && source !== '') {
    const Driver = loadDriver()
    return createStore(new SqliteBackend(() => new Driver(source), source), options)
  }
  if (typeof source !== 'object' || typeof source?.prepare !== 'function') {
    throw new UsageError(
      'bad_argument',
      `sqliteStore() takes a path or an open database, not ${source === '' ? 'an empty string' : typeName(source)}.`,
    )
  }
  return createStore(new SqliteBackend(() => source as Database), options)
}
