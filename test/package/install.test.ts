import { cpSync, existsSync, mkdtempSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { blocksOf, installed, node, project, promisedOutput, run } from './tools.js'

const [example] = blocksOf('README.md')
const asJavaScript = ts.transpile(example, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 })
const asCommonJs = `(async () => {${asJavaScript.replace(/import (.*) from (.*);/, 'const $1 = require($2);')}})()`

test.each([
  ['import', 'main.mjs', asJavaScript],
  ['require', 'main.cjs', asCommonJs],
])('the README example runs from the tarball through %s', async (_, file, code) => {
  expect(await node([file], { cwd: project({ [file]: code }, installed.bare) })).toBe(promisedOutput(example))
})

test('require works on a Node that cannot require an ES module', async () => {
  const cwd = project({ 'main.cjs': asCommonJs }, installed.bare)
  expect(await node(['--no-experimental-require-module', 'main.cjs'], { cwd })).toBe(promisedOutput(example))
})

test('the package installs from a git URL', async () => {
  const repository = mkdtempSync(join(installed.home, 'git-'))
  const { stdout } = await run('git', ['ls-files', '--cached', '--others', '--exclude-standard'])
  for (const file of stdout.split('\n').filter((name) => existsSync(name))) cpSync(file, join(repository, file))
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'test']]) {
    await run('git', args, { cwd: repository })
  }
  const cwd = project({ 'package.json': '{}', 'main.mjs': asJavaScript }, installed.home)
  const url = `git+${pathToFileURL(repository)}`
  const install = await run('npm', ['install', '--prefer-offline', '--no-audit', '--allow-git=all', url], {
    cwd,
    timeout: 400_000,
  })
  expect(install.code, install.stderr).toBe(0)
  expect(await node(['main.mjs'], { cwd })).toBe(promisedOutput(example))
}, 420_000)

test.each(['development', 'production'])('the two builds work together, with NODE_ENV=%s', async (NODE_ENV) => {
  const code = `
    import { createRequire } from 'node:module'
    import * as esm from 'ni-flow'
    const cjs = createRequire(import.meta.url)('ni-flow')
    const outcomes = [esm.Interactor !== cjs.Interactor]
    for (const [inner, outer] of [[cjs, esm], [esm, cjs]]) {
      class Add extends inner.Interactor.mutate('order') {
        perform() { this.context.order.lines.push({ tags: new Set(['new']) }) }
      }
      class Refuse extends inner.Interactor { perform() { this.flow.fail('no') } }
      class Trespass extends inner.Interactor.receive('order') { perform() { this.context.other = 1 } }
      class Flow extends outer.Interactor {
        static perform = this.action(Add).then(Add.perform).then(() => Refuse.performOrThrow())
      }
      const order = { lines: [] }
      const { context, errors } = await Flow.perform({ order })
      const denied = await Trespass.perform({ order }).catch((error) => error)
      outcomes.push([order.lines.length, structuredClone(context.order).lines.length, errors.fullMessages])
      outcomes.push([outer.AccessError, outer.NiError, outer.ContractError].map((kind) => denied instanceof kind))
    }
    console.log(JSON.stringify(outcomes))`
  const cwd = project({ 'main.mjs': code }, installed.bare)
  const each = [
    [0, 2, ['no']],
    [true, true, false],
  ]
  expect(JSON.parse(await node(['main.mjs'], { cwd, env: { ...process.env, NODE_ENV } }))).toEqual([
    true,
    ...each,
    ...each,
  ])
})

test.each([
  ['otel', '@opentelemetry/api'],
  ['bullmq', 'bullmq'],
  ['http', 'hono'],
])('ni-flow/%s without its peer names it', async (entry, peer) => {
  const cwd = project(
    { 'main.mjs': `import 'ni-flow/${entry}'`, 'main.cjs': `require('ni-flow/${entry}')` },
    installed.bare,
  )
  expect((await run(process.execPath, ['main.mjs'], { cwd })).stderr).toContain(`Cannot find package '${peer}'`)
  expect((await run(process.execPath, ['main.cjs'], { cwd })).stderr).toContain(`npm install ${peer}`)
})

test('a program that has used every timer exits by itself, with no warning', async () => {
  const code = `
    import { setTimeout } from 'node:timers/promises'
    import { Interactor } from 'ni-flow'
    const nap = (_, { signal }) => setTimeout(1, null, { signal })
    class Flow extends Interactor {
      static perform = this.action()
        .each('items', nap, { concurrency: 50, timeout: '1h' })
        .then(nap, { cache: { ttl: '1h', key: () => 1 } })
        .async(() => console.log('background'), { timeout: '1h' })
        .parallel([Flaky(), (_, flow) => flow.fail()], { timeout: '1h' })
    }
    function Flaky() {
      return Interactor.action(() => { throw new Error('flaky') }, { retry: { delay: '1h' } })
    }
    console.log((await Flow.perform({ items: Array(200).fill(0) }, { signal: AbortSignal.timeout(3.6e6) })).status)`
  const cwd = project({ 'main.mjs': code }, installed.bare)
  expect(await run(process.execPath, ['main.mjs'], { cwd, timeout: 30_000 })).toEqual({
    code: 0,
    stdout: 'failure\nbackground\n',
    stderr: '',
  })
})

test.each(['cjs', 'mjs'])('a flow of the other build pauses and resumes on a SQLite store in .%s', async (ending) => {
  const [own, other] = ending === 'cjs' ? ['require', 'await import'] : ['await import', 'require']
  const code = `${ending === 'mjs' ? "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url)" : ''}
    ;(async () => {
      const { sqliteStore } = ${own}('ni-flow/sqlite')
      const { Interactor, RunError } = ${other}('ni-flow')
      class Flow extends Interactor.configure({ store: sqliteStore('flows.db') }).mutate('list') {
        static perform = this.action().waitFor('go').then('add')
        add() { this.context.list.push(2) }
      }
      const { context } = await Flow.resume((await Flow.perform({ list: [1] })).uid, 'go')
      console.log(context.list, await Flow.resume('none', 'go').catch((error) => error instanceof RunError))
    })()`
  expect(await node([`main.${ending}`], { cwd: project({ [`main.${ending}`]: code }) })).toBe('[ 1, 2 ] true\n')
})

test('sqliteStore without a driver says what to install, unless Node has its own', async () => {
  const code = "import { sqliteStore } from 'ni-flow/sqlite'; sqliteStore('flows.db')"
  const { stderr } = await run(process.execPath, ['main.mjs'], { cwd: project({ 'main.mjs': code }, installed.bare) })
  expect(stderr.includes('npm install libsql')).toBe(!isBuiltin('node:sqlite'))
})

test('postgresStore without pg says what to install', async () => {
  const code = "import { postgresStore } from 'ni-flow/postgres'; postgresStore('postgres://127.0.0.1/none')"
  const { stderr } = await run(process.execPath, ['main.mjs'], { cwd: project({ 'main.mjs': code }, installed.bare) })
  expect(stderr).toContain('npm install pg')
})

test('Node prints an error under its own name, whatever the bundler called its class', async () => {
  const code = `require('ni-flow').Interactor.action()(1).catch((error) => console.log(error))`
  expect(await node(['--eval', code], { cwd: installed.bare })).toMatch(/^UsageError: The params/)
})
