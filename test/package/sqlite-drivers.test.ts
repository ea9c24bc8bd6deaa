import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { nodeAt, packagesAt } from '../support/runtimes.js'
import { project, run } from './tools.js'

const PROGRAM = 'sqlite-faults.js'
const BETTER_SQLITE3 = join(packagesAt('test/stores/drivers'), 'node_modules/better-sqlite3')

// better-sqlite3 may have to be compiled, which takes minutes, so it is not among the development dependencies.
const DRIVERS = [
  { name: 'libsql', module: 'libsql', execPath: process.execPath },
  { name: 'node:sqlite', module: 'node:sqlite', execPath: nodeAt(22) },
  { name: 'better-sqlite3', module: BETTER_SQLITE3, execPath: process.execPath },
]
const cwd = project({ [PROGRAM]: readFileSync(`test/package/programs/${PROGRAM}`) })

test.concurrent('after a lock that outlasts the busy timeout, an acknowledged signal is committed, on every driver', async ({
  onTestFinished,
}) => {
  const stores = [...DRIVERS.map((driver) => ({ ...driver, given: 'database' })), { ...DRIVERS[0], given: 'path' }]
  const uids = stores.map(({ name, given }) => `${given} ${name}`)
  const children = stores.map(({ module, execPath, given }, index) =>
    fork(PROGRAM, [module, 'locked', 'shared.db', uids[index], given], { cwd, execPath, execArgv: ['--no-warnings'] }),
  )
  const kill = () => Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')))
  onTestFinished(kill)
  const answers = () => Promise.all(children.map(async (child) => (await once(child, 'message'))[0]))
  const next = () => {
    for (const child of children) child.send('go')
    return answers()
  }
  expect(await answers()).toEqual(uids.map(() => 'waiting'))

  const database = new Database(join(cwd, 'shared.db'))
  onTestFinished(() => database.close())
  database.exec('begin immediate')
  expect(await next()).toEqual(uids.map(() => expect.stringMatching(/^store_failed: .*locked/)))
  database.exec('commit')

  expect(await next()).toEqual(uids.map(() => 'applied'))
  await kill()
  expect(database.prepare('select uid, status from ni_flow_runs where parent is null order by uid').all()).toEqual(
    uids.toSorted().map((uid) => ({ uid, status: 'success' })),
  )
})

describe.concurrent.each(DRIVERS)('on $name', ({ module, execPath }) => {
  async function report(...args) {
    const { code, stdout, stderr } = await run(execPath, [PROGRAM, module, ...args], { cwd })
    expect(code, stderr).toBe(0)
    return JSON.parse(stdout)
  }

  test.each([
    ['a write lock', /locked/],
    ['a lock that stops reads', /locked/],
    ['a lock that stops the commit', /locked/],
    ['a full disk', /full/],
    ['a trigger that fails after the write', /refused/],
    ['a trigger that rolls back', /refused/],
    ['a constraint that fails at the commit', /FOREIGN KEY/],
    ['an old snapshot', /locked|unfinished statement/],
  ])('a call that meets %s is refused and leaves nothing, and the next is committed', async (fault, reason) => {
    const refused = { during: expect.stringMatching(`^store_failed: .*(${reason.source})`), left: 'old waiting' }
    expect(await Promise.all(['perform', 'resume'].map((call) => report('fault', fault, call)))).toEqual([
      { ...refused, next: 'applied', committed: 'old success' },
      { ...refused, next: 'waiting', committed: 'new waiting, old waiting' },
    ])
  })

  test.each(['a transaction', 'a savepoint', 'an unfinished write'])(
    '%s of the application is neither joined nor rolled back, at set-up or later',
    async (work) => {
      const refusal = expect.stringMatching(/^store_failed: .* has an open transaction or an unfinished statement/)
      const expected = { during: [refusal, refusal], numbers: '500', committed: 'new waiting' }
      expect(await Promise.all(['first', 'later'].map((when) => report('busy', work, when)))).toEqual([
        expected,
        expected,
      ])
    },
  )
})
