import { execFileSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'

/** What only the shop and the docs need. These have their own lockfiles, so that the root's `npm ci` stays quick. */
const EXTRAS = ['docs/examples/shop', 'test/recipes', 'test/stores/drivers']

/** The store would take it in the place of libsql. Its own tests load it by its path. */
const OTHER_SQLITE = 'better-sqlite3'

/** Links the folder's dependencies that `modules` lacks, and first installs them if they are missing. */
function linkDependencies(folder, modules) {
  const names = Object.keys(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).dependencies)
  const source = (name) => resolve(folder, 'node_modules', name)
  if (!names.every((name) => existsSync(source(name)))) {
    execFileSync('npm', ['ci', '--prefer-offline', '--no-audit'], { cwd: folder, stdio: 'pipe' })
  }
  for (const name of names.filter((name) => name !== OTHER_SQLITE && !existsSync(join(modules, name)))) {
    mkdirSync(dirname(join(modules, name)), { recursive: true })
    symlinkSync(source(name), join(modules, name), 'junction')
  }
}

/**
 * Packs the project and installs the tarball twice: in `bare`, with nothing else, and in `full`, beside every
 * development dependency and the extras, as in an application that uses zod and the optional peers.
 */
export default function install(project) {
  const home = mkdtempSync(join(tmpdir(), 'ni-flow-'))
  const [bare, full] = ['bare', 'full'].map((name) => join(home, name))
  for (const folder of [bare, full]) {
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }')
  }
  execFileSync('npm', ['pack', '--silent', '--pack-destination', home])
  const tarball = join(
    home,
    readdirSync(home).find((name) => name.endsWith('.tgz')),
  )
  execFileSync('npm', ['install', '--silent', '--prefer-offline', '--no-audit', tarball], { cwd: bare })

  cpSync(join(bare, 'node_modules/ni-flow'), join(full, 'node_modules/ni-flow'), { recursive: true })
  for (const name of readdirSync('node_modules')) {
    symlinkSync(resolve('node_modules', name), join(full, 'node_modules', name), 'junction')
  }
  for (const folder of EXTRAS) linkDependencies(folder, join(full, 'node_modules'))
  project.provide('installed', { home, bare, full, tarball })
  return () => rmSync(home, { recursive: true, force: true })
}
