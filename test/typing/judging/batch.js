import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { transformSync } from 'esbuild'
import { faultOf } from './paths.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

export const COMPILERS = {
  5.9: here('../../../node_modules/typescript/bin/tsc'),
  7: here('../../../node_modules/typescript7/bin/tsc'),
}

const compilerOptions = {
  strict: true,
  target: 'es2022',
  lib: ['es2023', 'dom'],
  module: 'nodenext',
  types: [],
  skipLibCheck: true,
  noEmit: true,
}

/**
 * Compiles and runs programs against the package in the folder `library`. Adds to each its `refusals`, the first error
 * from each compiler that had one, and its `fault` at run time. One that is refused runs too, to show that it is wrong.
 */
export async function judge(programs, library, compilers) {
  const folder = mkdtempSync(join(tmpdir(), 'ni-flow-typing-'))
  try {
    mkdirSync(join(folder, 'node_modules'))
    symlinkSync(resolve(library), join(folder, 'node_modules/ni-flow'), 'junction')
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
    const sources = [
      ['kit', readFileSync(here('kit.ts'), 'utf8')],
      ...programs.map(({ seed, source }) => [seed, source]),
    ]
    for (const [name, source] of sources) {
      writeFileSync(join(folder, `${name}.ts`), source)
      writeFileSync(join(folder, `${name}.js`), transformSync(source, { loader: 'ts', target: 'es2022' }).code)
    }
    const errors = compilers.map((compiler) => [compiler, errorsIn(folder, compiler)])
    const load = (name) => import(pathToFileURL(join(folder, `${name}.js`)))
    const { Kit } = await load('kit')
    const judged = async (program) => ({
      ...program,
      refusals: new Map(
        errors.flatMap(([compiler, found]) => (found.has(program.seed) ? [[compiler, found.get(program.seed)]] : [])),
      ),
      fault: await faultOf(await load(program.seed), Kit, program),
    })
    return await Promise.all(programs.map(judged))
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/** The first error of each program, by its seed. */
function errorsIn(folder, compiler) {
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 1 << 28 }
  const { stdout, stderr, signal } = spawnSync(process.execPath, [COMPILERS[compiler], '--pretty', 'false'], options)
  if (stderr || signal) throw new Error(`TypeScript ${compiler} crashed: ${stderr || signal}`)
  const errors = new Map()
  for (const report of stdout.split(/\n(?=\S)/).filter(Boolean)) {
    const seed = Number(/^(\d+)\.ts\(/.exec(report)?.[1])
    // After an error of syntax, the compiler checks no types at all.
    if (!seed || /error TS1\d{3}:/.test(report)) throw new Error(`TypeScript ${compiler} could not judge: ${report}`)
    if (!errors.has(seed)) errors.set(seed, report)
  }
  return errors
}
