import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { publint } from 'publint'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { installed, node, run } from './tools.js'

const root = join(installed.full, 'node_modules/ni-flow')
const entries = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(
  (path) => path !== './package.json',
)

// A program written against a release must keep working. Run `vitest -u` only for a change that adds.

test.each(['import', 'require'])('each entry point has its names through %s', async (how) => {
  const code = `
    const load = ${how === 'import' ? '(name) => import(name)' : 'require'}
    for (const path of ${JSON.stringify(entries)}) console.log(path + ':', Object.keys(await load('ni-flow' + path.slice(1))).sort().join(' '))`
  const printed = await node(['--eval', `(async () => {${code}})()`], { cwd: installed.full })
  await expect(printed).toMatchFileSnapshot('api/names.txt')
})

/** The declarations of the installed package, without their comments. */
function publicTypes() {
  const printer = ts.createPrinter({ removeComments: true })
  const unhashed = (text) => text.replace(/-[\w-]{8}(?=\.js|\.d\.ts)/g, '')
  const files = readdirSync(join(root, 'dist'), { recursive: true }).filter((name) => name.endsWith('.d.ts'))
  const texts = files.map((name) => {
    const source = ts.createSourceFile(name, readFileSync(join(root, 'dist', name), 'utf8'), ts.ScriptTarget.Latest)
    return unhashed(`// ${name}\n${printer.printFile(source)}`)
  })
  return texts.sort().join('\n')
}

test('the types of every entry point are as pinned', async () => {
  await expect(publicTypes()).toMatchFileSnapshot('api/types.txt')
})

test('no public type is `any`', () => {
  const lines = publicTypes().split('\n')
  // The one that is allowed is a pattern that type guards are matched against, and never a result.
  const allowed = '(value: any) => value is infer'
  expect(lines.filter((line) => /\bany\b(?!\??:)/.test(line.replace(allowed, '')))).toEqual([])
})

test('publint finds nothing', async () => {
  const { messages } = await publint({ pkgDir: root, pack: false, level: 'warning', strict: true })
  expect(messages).toEqual([])
})

test('the types are right for every entry point and every kind of module resolution', async () => {
  const { code, stdout } = await run('npx', ['attw', installed.tarball, '--format', 'ascii', '--no-definitely-typed'])
  expect(code, stdout).toBe(0)
})
