import { createRequire } from 'node:module'
import { UsageError } from '../../shared/errors.js'

/** What `node:sqlite`, better-sqlite3 and libsql have in common. */
export interface Database {
  exec(sql: string): unknown
  prepare(sql: string): Statement
  close(): unknown
}

export interface Statement {
  run(...values: unknown[]): { readonly changes: number | bigint }
  all(...values: unknown[]): unknown[]
  /** Only `node:sqlite` has these two. */
  setReadBigInts?(isOn: boolean): unknown
  setReturnArrays?(isOn: boolean): unknown
}

const DRIVERS = ['node:sqlite', 'better-sqlite3', 'libsql']

/** The first driver that this runtime has. */
export function loadDriver(): new (path: string) => Database {
  const require = createRequire(import.meta.url)
  for (const name of DRIVERS) {
    try {
      require.resolve(name)
    } catch {
      continue
    }
    const driver = require(name)
    return driver.DatabaseSync ?? driver
  }
  throw new UsageError(
    'missing_peer',
    'sqliteStore() needs Node 22.13 or later, or a driver. Install one: npm install libsql',
  )
}
