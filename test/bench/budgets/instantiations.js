// The bench reports this count, and test/package/types.test.ts holds it to its budget.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const TSC = fileURLToPath(new URL('../../../node_modules/typescript/bin/tsc', import.meta.url))
const FLAGS = '--strict --noEmit --skipLibCheck --extendedDiagnostics --target es2022 --module nodenext --types node'

const range = (size) => Array.from({ length: size }, (_, index) => index)

/** Each interactor has its own keys and an object type, and each chain is called and read. */
function workload({ isRich, isStrict, entry }) {
  const base = isStrict ? 'Strict' : 'Interactor'
  const chain = (c) => {
    const key = (n) => `'c${c}k${n}', type<{ c${c}k${n}: number }>()`
    const more = (n) =>
      `.dependsOn({ s${n % 3}: type<{ s: ${n % 3} }>() }).failsWith('c${c}r${n}', type<{ n: number }>())`
    const env = isRich ? ', { env: { s0: { s: 0 }, s1: { s: 1 }, s2: { s: 2 } } }' : ''
    const classes = range(10).map(
      (n) => `class C${c}S${n} extends ${base}.receive(${key(n)}).provide(${key(n + 1)})${isRich ? more(n) : ''} {
        perform() { this.context.c${c}k${n + 1} = { c${c}k${n + 1}: this.context.c${c}k${n}.c${c}k${n} } }
      }`,
    )
    return `${classes.join('\n')}
      class C${c} extends ${base}.receive(${key(0)}).provide(${key(10)}) {
        static perform = this.action()${range(10)
          .map((n) => `.then(C${c}S${n})`)
          .join('')}
      }
      export const n${c}: number = (await C${c}.performOrThrow({ c${c}k0: { c${c}k0: 1 } }${env})).context.c${c}k10.c${c}k10`
  }
  const strict = isStrict ? 'const Strict = Interactor.configure({ strict: true })' : ''
  return `import { Interactor, type } from '${entry}'\n${strict}\n${range(30).map(chain).join('\n')}`
}

/** Compiles 300 interactors in 30 chains in `folder`, from which `entry` must resolve to the built library. */
export function countInstantiations({ isRich, isStrict = false, folder, entry }) {
  const file = join(folder, 'flows.mts')
  writeFileSync(file, workload({ isRich, isStrict, entry }))
  const report = execFileSync(process.execPath, [TSC, ...FLAGS.split(' '), file], { encoding: 'utf8' })
  return Number(/Instantiations: +(\d+)/.exec(report)[1])
}
