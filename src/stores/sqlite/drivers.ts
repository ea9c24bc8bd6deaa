import { UsageError } from '../../shared/errors.js'
import { installed } from '../installed.js'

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

type Driver = new (path: string) => Database

/** The first driver that this runtime has. */
export function loadDriver(): Driver {
  // Every Node that has `node:sqlite` has this function, which neither a bundler nor Jest stands in the way of.
  const builtIn = process.getBuiltinModule?.('node:sqlite') as { DatabaseSync?: unknown } | undefined
  const driver = builtIn?.DatabaseSync ?? installed('better-sqlite3') ?? installed('libsql')
  if (driver) return driver as Driver
  throw new UsageError(
    'missing_peer',
    'sqliteStore() needs Node 22.13 or later, or a driver in a node_modules folder. Install one: npm install libsql',
  )
}
