import { cpSync, lstatSync, mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { build, transform } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { newDatabase } from '../support/postgres.js'
import { nodeAt, packagesAt } from '../support/runtimes.js'
import { installed, project, run } from './tools.js'

const RUNTIMES = packagesAt('test/runtimes')
const tool = createRequire(join(RUNTIMES, 'package.json'))

const PROGRAM = readFileSync('test/package/programs/everything.js', 'utf8')
const PRINT = 'useEverything(process.env.DATABASE_URL).then((found) => console.log(JSON.stringify(found)))'
const FILES = {
  'everything.js': PROGRAM,
  'everything.cjs': (await transform(PROGRAM, { format: 'cjs' })).code,
  'main.js': `import { useEverything } from './everything.js'\n${PRINT}`,
  'main.cjs': `const { useEverything } = require('./everything.cjs')\n${PRINT}`,
}
const FOUND = {
  memory: [0, 1],
  sqlite: [0, 1],
  postgres: [0, 1],
  bullmq: 'waiting',
  dispatch: 42,
  http: [[201, '/1', 'ë€'], 413],
  inspect: true,
}

/** What any bundle in this format needs, if it has a CommonJS package in it that loads a module of Node. */
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);"

async function started(cwd, args, command = process.execPath) {
  return run(command, args, { cwd, env: { ...process.env, DATABASE_URL: await newDatabase() } })
}

async function expectToWork(...args) {
  const { code, stdout, stderr } = await started(...args)
  expect(code, stderr).toBe(0)
  expect(JSON.parse(stdout)).toEqual(FOUND)
}

/** A folder far from any `node_modules`, but for one with the packages that are named. */
function elsewhere(...packages) {
  const folder = project({}, installed.home)
  mkdirSync(join(folder, 'node_modules'))
  for (const name of packages)
    symlinkSync(join(installed.full, 'node_modules', name), join(folder, 'node_modules', name))
  return folder
}

async function bundled(entry, folder, options) {
  const outfile = join(folder, options.format === 'esm' ? 'bundle.mjs' : 'bundle.cjs')
  const { warnings } = await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    logLevel: 'silent',
    ...options,
  })
  expect(warnings).toEqual([])
  return [folder, [outfile]]
}

test.each([
  ['main.js', 'cjs'],
  ['main.cjs', 'cjs'],
  ['main.js', 'esm'],
])('esbuild makes %s into one minified %s file, which needs only the native driver', async (file, format) => {
  const banner = { js: format === 'esm' ? REQUIRE : '' }
  await expectToWork(...(await bundled(join(project(FILES), file), elsewhere('libsql'), { format, banner })))
})

test('an ES module from esbuild that has no `require` finds both drivers beside it', async () => {
  const code = `
    import { Interactor } from 'ni-flow'
    import { postgresStore } from 'ni-flow/postgres'
    import { sqliteStore } from 'ni-flow/sqlite'
    for (const store of [postgresStore(process.env.DATABASE_URL), sqliteStore('flows.db')])
      console.log(await Interactor.configure({ store }).findRun('none'))`
  const entry = join(project({ 'main.js': code }), 'main.js')
  const { stdout, stderr } = await started(...(await bundled(entry, elsewhere('libsql', 'pg'), { format: 'esm' })))
  expect(stdout, stderr).toBe('undefined\nundefined\n')
})

test.each(['cjs', 'esm'])('a %s bundle that was made without pg says what to install', async (format) => {
  // Before an uncaught error Node prints its line, which in a minified bundle is more than a pipe holds.
  const code = `
    import { postgresStore } from 'ni-flow/postgres'
    try { postgresStore('postgres://127.0.0.1/none') } catch (error) { console.error(String(error)) }`
  const entry = join(project({ 'main.js': code }, installed.bare), 'main.js')
  expect((await started(...(await bundled(entry, elsewhere(), { format })))).stderr).toContain(
    'UsageError: This part of ni-flow needs the package pg',
  )
})

test('`require` loads an ES module that imports every entry point', async () => {
  const files = { ...FILES, 'main.cjs': FILES['main.cjs'].replace('everything.cjs', 'everything.js') }
  await expectToWork(project(files), ['--experimental-require-module', 'main.cjs'])
})

test('no file of the package has top-level await', async () => {
  const dist = join(installed.full, 'node_modules/ni-flow/dist')
  const modules = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.js'))
  expect(modules).toContain('http/index.js')
  const options = { supported: { 'top-level-await': false }, format: 'esm' }
  for (const name of modules) await transform(readFileSync(join(dist, name), 'utf8'), { ...options, sourcefile: name })
})

describe('with other tools', () => {
  test.each(['main.js', 'main.cjs'])('webpack bundles %s', async (file) => {
    const path = elsewhere('libsql')
    const stats = await promisify(tool('webpack'))({
      mode: 'production',
      target: 'node',
      entry: join(project(FILES), file),
      output: { path, filename: 'bundle.cjs' },
      optimization: { minimize: false },
    })
    const { errors, warnings } = stats.toJson()
    expect([errors, warnings.filter(({ moduleName }) => moduleName.includes('ni-flow/dist'))]).toEqual([[], []])
    await expectToWork(path, ['bundle.cjs'])
  })

  test('Jest 29 runs it with no transform', async () => {
    const code = `
      const { useEverything } = require('./everything.cjs')
      test('everything', async () => expect(await useEverything(process.env.DATABASE_URL)).toEqual(${JSON.stringify(FOUND)}), 90_000)`
    const cwd = project({ ...FILES, 'package.json': '{}', 'everything.test.js': code })
    for (const node of [process.execPath, nodeAt(24)]) {
      const { code, stderr } = await started(cwd, [tool.resolve('jest/bin/jest'), '--transform={}'], node)
      expect([code, stderr], stderr).toEqual([0, expect.stringContaining('1 passed')])
    }
  })

  test.each(['main.js', 'main.cjs'])(
    'a folder with the files that @vercel/nft traces from %s is whole',
    async (file) => {
      const entry = join(project(FILES), file)
      const { fileList } = await tool('@vercel/nft').nodeFileTrace([entry], { base: '/' })
      const root = project({}, installed.home)
      for (const name of [...fileList].sort()) {
        const link = lstatSync(`/${name}`).isSymbolicLink()
        mkdirSync(dirname(join(root, name)), { recursive: true })
        if (link) symlinkSync(join(root, realpathSync(`/${name}`)), join(root, name))
        else cpSync(`/${name}`, join(root, name))
      }
      await expectToWork(root, [join(root, entry)])
    },
  )

  test.each([
    ['bun', ['main.js']],
    ['deno', ['run', '--allow-all', '--no-lock', '--node-modules-dir=manual', 'main.js']],
  ])('%s runs it', async (name, args) => {
    await expectToWork(project(FILES), args, join(RUNTIMES, 'node_modules/.bin', name))
  })

  test('on Node 24, npm installs it beside the newest Hono, and both formats serve', async () => {
    const code =
      "createApp({ routes: ':receive\\n  GET -> :respond =202' }).request('/').then((reply) => console.log(reply.status))"
    const files = {
      'package.json': '{}',
      'main.mjs': `import { createApp } from 'ni-flow/http'\n${code}`,
      'main.cjs': `const { createApp } = require('ni-flow/http')\n${code}`,
    }
    const cwd = project(files, installed.home)
    const { dependencies } = tool('./package.json')
    const peers = ['hono', '@hono/node-server'].map((name) => `${name}@${dependencies[name]}`)
    const env = { ...process.env, PATH: `${dirname(nodeAt(24))}${delimiter}${process.env.PATH}` }
    for (const packages of [peers, [installed.tarball]]) {
      const install = await run('npm', ['install', '--prefer-offline', '--no-audit', ...packages], { cwd, env })
      expect(install.code, install.stderr).toBe(0)
    }
    for (const file of ['main.mjs', 'main.cjs']) expect((await run(nodeAt(24), [file], { cwd })).stdout).toBe('202\n')
  })
})
