import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { build } from 'esbuild'
import { expect, onTestFinished, test } from 'vitest'
import { nodeAt } from '../support/runtimes.js'
import { required } from '../support/servers.js'
import { installed, project, run } from './tools.js'

// `bare` has no SQLite driver, so there the store can only be using `node:sqlite`.
test.each([
  [Number.parseInt(process.versions.node, 10), 'full'],
  [22, 'bare'],
  [24, 'bare'],
])('the package runs on Node %i, in the %s install', async (major, place) => {
  const files = {
    'tour.js': readFileSync('test/package/programs/tour.js'),
    'guard.js': readFileSync('test/package/programs/guard.js'),
    'random-steps.js': readFileSync('test/context/random-steps.js'),
    'immer-operations.js': readFileSync('test/context/immer-operations.js'),
    'main.cjs': "require('ni-flow/sqlite').sqliteStore('flows.db')",
  }
  const cwd = project(files, installed[place])
  const node = (...args) => run(place === 'full' ? process.execPath : nodeAt(major), args, { cwd })
  const { code, stdout, stderr } = await node('tour.js')
  expect(code, stderr).toBe(0)
  expect([JSON.parse(stdout), (await node('main.cjs')).code]).toEqual([{ major, cases: 34 }, 0])

  for (const plugins of [[], ['enableArrayMethods', 'enableMapSet', 'enablePatches']]) {
    const guard = await node('guard.js', plugins.length > 0 ? 'plugins' : 'none')
    expect(guard.code, guard.stderr).toBe(0)
    expect(JSON.parse(guard.stdout)).toMatchObject({ plugins, hasUnion: major >= 22 })
  }
})

const PAGE = `
  import { Interactor, present } from 'ni-flow'

  class Add extends Interactor.receive('name', present()).mutate('order') {
    async perform() { this.context.order.lines.push(this.context.name) }
    rollback() { this.context.order.undone = true }
  }
  class Flow extends Interactor {
    static perform = this.action(Add, { timeout: '1s' }).then((_, flow) => flow.idempotencyKey.split('.')[0].length, { as: 'uid' }).fail()
  }
  const { status, context } = await Flow.perform({ name: 'tea', order: { lines: [] } })
  const evaluated = await Promise.resolve().then(() => globalThis.eval('1')).catch((error) => error.name)
  document.body.textContent = [status, context.order.lines, context.order.undone, context.uid, evaluated].join(' ')`

test('the root entry runs in Chromium, under a policy that forbids eval', async () => {
  const stdin = { contents: PAGE, resolveDir: installed.bare }
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  })
  const server = createServer(({ url }, response) => {
    const [type, body] =
      url === '/'
        ? ['text/html', '<body><script type="module" src="/app.js"></script>']
        : ['text/javascript', outputFiles[0].text]
    response.writeHead(200, { 'content-type': type, 'content-security-policy': "default-src 'self'" }).end(body)
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const quiet = [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ]
  // Chromium's sandbox does not start as root.
  const flags = [
    ...quiet,
    `--user-data-dir=${project({}, installed.home)}`,
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
  ]
  const { stdout } = await run(required('chromium'), [
    '--headless',
    ...flags,
    '--virtual-time-budget=5000',
    '--dump-dom',
    `http://127.0.0.1:${server.address().port}/`,
  ])
  expect(stdout).toContain('<body>failure tea true 21 EvalError</body>')
})
