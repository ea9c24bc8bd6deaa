import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'

function sourcesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = posix.join(folder, entry.name)
    const isInstalled = entry.name === 'node_modules' || path === 'test/runtimes'
    if (entry.isDirectory() && !isInstalled) return sourcesIn(path)
    return path.endsWith('.ts') ? [path] : []
  })
}

function importsOf(file) {
  const imports = readFileSync(file, 'utf8').matchAll(/ from '(\.[^']+)\.js'/g)
  return [...imports].map(([, path]) => posix.join(posix.dirname(file), `${path}.ts`))
}

/** The test files that import a helper, directly or through other helpers. A list kept by hand would miss new ones. */
export function testsThatImport(helper) {
  if (!existsSync(helper)) throw new Error(`There is no ${helper}. If it has moved, correct vitest.config.ts.`)
  const sources = sourcesIn('test').map((file) => ({ file, imports: importsOf(file) }))
  const reached = new Set([helper])
  for (const imported of reached) {
    for (const { file, imports } of sources) if (imports.includes(imported)) reached.add(file)
  }
  return [...reached].filter((file) => file.endsWith('.test.ts'))
}
