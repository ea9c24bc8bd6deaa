// How long each library of the use case takes to import, in a new process. They take turns, as in `run.js`.
import { execFileSync } from 'node:child_process'
import { machine, median } from './turns.js'

const LAUNCHES = 21
const MODULES = { 'ni-flow': '../../dist/index.js', oRPC: '@orpc/server', tRPC: '@trpc/server', zod: 'zod' }

function timeToImport(name) {
  const code = `const start = performance.now(); await import('${name}'); console.log(performance.now() - start)`
  const options = { cwd: new URL('.', import.meta.url), env: { ...process.env, NODE_ENV: 'production' } }
  return Number(execFileSync(process.execPath, ['--input-type=module', '--eval', code], options))
}

const turns = Array.from({ length: LAUNCHES }, () => Object.values(MODULES).map(timeToImport))
const rows = Object.keys(MODULES).map((name, index) => [
  name,
  { 'ms to import': Number(median(turns.map((turn) => turn[index])).toFixed(1)) },
])
console.log(machine)
console.table(Object.fromEntries(rows))
