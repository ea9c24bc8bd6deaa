import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { buildSync } from 'esbuild'

/** Add a line for each release. */
export const RELEASES = [
  { version: '1.0', commit: '8743e82' },
  { version: '1.1', commit: '8d80419' },
]

/** Builds a release from the git history, on the dependencies that are installed now. `alter` may edit the built code. */
export function buildRelease({ version, commit }, alter = (code) => code) {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status !== 0) {
    const advice = 'Run the tests in a full clone; `git fetch --unshallow` makes one of a shallow clone.'
    throw new Error(`Release ${version} is built from the commit ${commit}, which git does not find. ${advice}`)
  }
  const folder = mkdtempSync(join(tmpdir(), `ni-flow-${version}-`))
  try {
    const archive = execFileSync('git', ['archive', commit, 'src', 'tsconfig.json'], { maxBuffer: 1 << 28 })
    execFileSync('tar', ['-x', '-C', folder], { input: archive })
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction')
    const outfile = join(folder, 'library.cjs')
    const contents = "export * from './src/index.ts'; export * from './src/durable/index.ts'"
    // With its dependencies inside, since 1.0 switches on a plugin of immer for the whole process.
    buildSync({ stdin: { contents, resolveDir: folder }, bundle: true, platform: 'node', target: 'es2022', outfile })
    writeFileSync(outfile, alter(readFileSync(outfile, 'utf8')))
    return { ...createRequire(import.meta.url)(outfile) }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
