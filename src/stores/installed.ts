import { createRequire } from 'node:module'
import { fileName } from './common-js.js'

/**
 * Loads a driver from `node_modules`, or gives `undefined` if it is not there. Bundlers leave these loads alone, as a
 * native addon needs, and file tracers follow them.
 */
export function installed(name: 'better-sqlite3' | 'libsql' | 'pg'): unknown {
  // webpack takes over a call of the import, also under another name, and loses track of it only in an object.
  const { requireFrom } = { requireFrom: createRequire }
  // Each is missing in one kind of bundle, and webpack fixes the second at the path of the build.
  for (const file of [fileName(), import.meta.url]) {
    if (!file || !canResolve(() => requireFrom(file).resolve(name))) continue
    const load = requireFrom(file)
    // Tracers read only literal names.
    return name === 'pg' ? load('pg') : name === 'libsql' ? load('libsql') : load('better-sqlite3')
  }
  return undefined
}

function canResolve(resolve: () => string): boolean {
  try {
    return Boolean(resolve())
  } catch {
    return false
  }
}
