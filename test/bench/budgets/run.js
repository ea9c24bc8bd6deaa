// The figures that are counts and sizes, not times.
import { execFileSync } from 'node:child_process'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))
const node = (...args) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', env: { ...process.env, NODE_ENV: 'production' } })
const range = (size) => Array.from({ length: size }, (_, index) => index)

function gzipped(contents) {
  const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, logLevel: 'error' }
  const [{ contents: code }] = buildSync({ stdin: { contents, resolveDir: path('../../..') }, ...options }).outputFiles
  return `${(gzipSync(code, { level: 9 }).length / 1000).toFixed(1)} kB`
}

/** Each interactor has its own keys and an object type, and each chain is called and read. */
function instantiations(isRich) {
  const chain = (c) => {
    const key = (n) => `'c${c}k${n}', type<{ c${c}k${n}: number }>()`
    const more = (n) =>
      `.dependsOn({ s${n % 3}: type<{ s: ${n % 3} }>() }).failsWith('c${c}r${n}', type<{ n: number }>())`
    const env = isRich ? ', { env: { s0: { s: 0 }, s1: { s: 1 }, s2: { s: 2 } } }' : ''
    const classes = range(10).map(
      (n) => `class C${c}S${n} extends Interactor.receive(${key(n)}).provide(${key(n + 1)})${isRich ? more(n) : ''} {
        perform() { this.context.c${c}k${n + 1} = { c${c}k${n + 1}: this.context.c${c}k${n}.c${c}k${n} } }
      }`,
    )
    return `${classes.join('\n')}
      class C${c} extends Interactor.receive(${key(0)}).provide(${key(10)}) {
        static perform = this.action()${range(10)
          .map((n) => `.then(C${c}S${n})`)
          .join('')}
      }
      export const n${c}: number = (await C${c}.performOrThrow({ c${c}k0: { c${c}k0: 1 } }${env})).context.c${c}k10.c${c}k10`
  }
  const folder = path('../node_modules/.types')
  mkdirSync(folder, { recursive: true })
  writeFileSync(
    `${folder}/flows.mts`,
    `import { Interactor, type } from '../../../../dist/index.js'\n${range(30).map(chain).join('\n')}`,
  )
  const flags =
    '--strict --noEmit --skipLibCheck --extendedDiagnostics --target es2022 --module nodenext --types node'.split(' ')
  const report = node(path('../../../node_modules/typescript/bin/tsc'), ...flags, `${folder}/flows.mts`)
  rmSync(folder, { recursive: true })
  return Number(/Instantiations: +(\d+)/.exec(report)[1]).toLocaleString('en')
}

const memory = (...args) => Number(node('--expose-gc', path('memory.js'), ...args))
const growth = (workload, size) => `${(memory(workload, size * 10) / memory(workload, size)).toFixed(1)} times`

console.table({
  'the root entry, minified and gzipped': gzipped("export * from './dist/index.js'"),
  'of which immer and nanoid': gzipped("export { Immer } from 'immer'; export { nanoid } from 'nanoid'"),
  'type instantiations for 300 interactors in 30 chains': instantiations(false),
  'the same, each with a reason and a service': instantiations(true),
  'memory for ten times the steps': growth('steps', 10_000),
  'memory for ten times the keys': growth('keys', 10_000),
  'memory for ten times the items': growth('items', 100_000),
  'growth of the heap over a million runs': `${Math.round(memory('runs', 1_000_000) / 1000)} kB`,
})
