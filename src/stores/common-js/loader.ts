export type Driver = 'better-sqlite3' | 'libsql' | 'pg'

export type Loader = ((name: Driver) => unknown) & { resolve(name: Driver): string }

/** Loads from beside this file, or beside the bundle that it is in. It throws if that bundle is an ES module. */
export function loaderHere(): Loader {
  const { createRequire } = require('node:module')
  const load = createRequire(__filename)
  // File tracers follow a name only if it is written out.
  const byName = (name: Driver): unknown =>
    name === 'pg' ? load('pg') : name === 'libsql' ? load('libsql') : load('better-sqlite3')
  return Object.assign(byName, { resolve: load.resolve })
}
