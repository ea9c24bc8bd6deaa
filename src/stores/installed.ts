// webpack takes over `createRequire` if it is imported by name, and then cannot load a name that is not fixed.
import * as nodeModule from 'node:module'
import { type Driver, type Loader, loaderHere } from './common-js/loader.js'

/** A CommonJS bundle has no `import.meta.url`, and webpack fixes it at the path of the build. */
const LOADERS = [loaderHere, (): Loader => nodeModule.createRequire(import.meta.url)]

/**
 * Loads a driver from `node_modules`, or gives `undefined` if it is not there. Bundlers leave these loads alone, as a
 * native addon needs.
 */
export function installed(name: Driver): unknown {
  const found = LOADERS.find((loader) => {
    try {
      return loader().resolve(name)
    } catch {
      return false
    }
  })
  return found?.()(name)
}
