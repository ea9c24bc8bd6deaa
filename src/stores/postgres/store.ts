import { createStore, STORE_OPTIONS, type StoreOptions } from '../../durable/store/create-store.js'
import type { Store } from '../../interpreter/ports/fronts.js'
import { DURATION, type Duration, toMilliseconds } from '../../shared/duration.js'
import { UsageError } from '../../shared/errors.js'
import { checkOptions, type OptionRule } from '../../shared/options.js'
import { PostgresBackend } from './backend.js'
import { connectTimeout, Database, DEFAULT_TIMEOUT } from './database.js'
import { ignoreDrop, isPool, isPostgresUrl, openPool } from './pool.js'

/** Postgres would cut a longer name short, and so mix two schemas up. */
const SCHEMA: OptionRule = {
  expected: 'a name of 1 to 63 bytes',
  test: (value) => typeof value === 'string' && /^[^\0]+$/.test(value) && Buffer.byteLength(value) <= 63,
}

const TIMEOUT: OptionRule = { expected: `${DURATION.expected}, above 0`, test: (value) => toMilliseconds(value) > 0 }

/**
 * A store in Postgres, which many machines can share. It takes a URL, or a `pg.Pool`. `timeout` is how long a call
 * waits for an answer or for a locked row: 10 s by default.
 *
 * @example
 * const App = Interactor.configure({ store: postgresStore('postgres://localhost/shop', { schema: 'flows' }) })
 */
export function postgresStore(
  source: string | { readonly totalCount: number; connect(): Promise<unknown> },
  options: StoreOptions & { readonly schema?: string | undefined; readonly timeout?: Duration | undefined } = {},
): Store {
  checkOptions('postgresStore()', options, { schema: SCHEMA, timeout: TIMEOUT, ...STORE_OPTIONS }, UsageError)
  const { schema = 'public', timeout: duration = DEFAULT_TIMEOUT, ...rest } = options
  const timeout = toMilliseconds(duration)
  if (isPool(source)) {
    const listener = (): void => ignoreDrop()
    const close = async (): Promise<void> => void source.off('error', listener)
    return createStore(new PostgresBackend(new Database(source.on('error', listener), timeout), schema, close), rest)
  }
  // The message leaves out what was given, which may hold a password.
  if (!isPostgresUrl(source))
    throw new UsageError('bad_argument', 'postgresStore() takes a postgres:// URL or a pg.Pool.')
  const pool = openPool({ connectionString: source, connectionTimeoutMillis: connectTimeout(timeout) })
  const close = async (): Promise<void> => (pool.ending ? undefined : pool.end())
  return createStore(new PostgresBackend(new Database(pool, timeout), schema, close), rest)
}
