// Other runtimes, bundlers and versions of peers. They are heavy, so `npm ci` leaves them out and `.ci/run` installs them.
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'

/** The path of another major version of Node. */
export function nodeAt(major) {
  const folder = `./test/runtimes/node/${major}`
  const program = resolve(folder, 'bin/node')
  if (existsSync(program)) return program
  const command = `micromamba create --prefix ${folder} --channel conda-forge nodejs=${major}`
  throw new Error(`This test needs Node ${major}. Run: ${command}`)
}

/** The path of a folder with a package.json of its own, whose packages must be installed. */
export function packagesAt(folder) {
  if (existsSync(`${folder}/node_modules`)) return resolve(folder)
  throw new Error(`This test needs the packages of ${folder}. Run: npm --prefix ${folder} ci`)
}
