// Other runtimes, bundlers and versions of peers. They are heavy, so `npm ci` leaves them out and `.ci/run` installs them.
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { isThere } from './optional.js'

export const RUNTIMES = resolve('test/runtimes')

export const nodeAt = (major) => resolve(RUNTIMES, `node/${major}/bin/node`)

export function hasNode(major) {
  const command = `micromamba create --prefix ./test/runtimes/node/${major} --channel conda-forge nodejs=${major}`
  return isThere(existsSync(nodeAt(major)), `the tests on Node ${major}`, `it is not installed. Run: ${command}`)
}

/** Whether the packages of a folder with a package.json of its own are installed. */
export function hasPackages(folder, tests) {
  return isThere(existsSync(`${folder}/node_modules`), tests, `packages are missing. Run: npm --prefix ${folder} ci`)
}
