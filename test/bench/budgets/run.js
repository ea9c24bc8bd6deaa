// The figures that are counts and sizes, not times.
import { execFileSync } from 'node:child_process'
import { mkdirSync, rmSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { countInstantiations } from './instantiations.js'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))
const node = (...args) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', env: { ...process.env, NODE_ENV: 'production' } })

function gzipped(contents) {
  const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, logLevel: 'error' }
  const [{ contents: code }] = buildSync({ stdin: { contents, resolveDir: path('../../..') }, ...options }).outputFiles
  return `${(gzipSync(code, { level: 9 }).length / 1000).toFixed(1)} kB`
}

function instantiations(isRich) {
  const folder = path('../node_modules/.types')
  mkdirSync(folder, { recursive: true })
  const count = countInstantiations({ isRich, folder, entry: '../../../../dist/index.js' })
  rmSync(folder, { recursive: true })
  return count.toLocaleString('en')
}

const memory = (...args) => Number(node('--expose-gc', path('memory.js'), ...args))
const growth = (workload, size) => `${(memory(workload, size * 10) / memory(workload, size)).toFixed(1)} times`
const kilobytes = (...args) => `${Math.round(memory(...args) / 1000)} kB`

console.table({
  'the root entry, minified and gzipped': gzipped("export * from './dist/index.js'"),
  'of which immer and nanoid': gzipped("export { Immer } from 'immer'; export { nanoid } from 'nanoid'"),
  'type instantiations for 300 interactors in 30 chains': instantiations(false),
  'the same, each with a reason and a service': instantiations(true),
  'memory for ten times the steps': growth('steps', 10_000),
  'memory for ten times the keys': growth('keys', 10_000),
  'memory for ten times the items': growth('items', 100_000),
  'a loop over a generator, from 10,000 rows to a million': kilobytes('stream', 1_000_000, 1),
  'the same, eight at a time': kilobytes('stream', 1_000_000, 8),
  'growth of the heap over a million runs': kilobytes('runs', 1_000_000),
})
