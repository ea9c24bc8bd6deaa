import { describe, expect, test } from 'vitest'
import { runCommand } from '../../src/cli/program.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { withPostgres } from '../support/each-store.js'
import { caught, journal, pause, throwing } from '../support/helpers.js'
import { newDatabase } from '../support/postgres.js'
import { PASSWORD } from '../support/servers.js'
import { scratchFile, world } from '../support/stores.js'

const URL_WITH_PASSWORD = `postgres://postgres:${PASSWORD}@db.example/shop`

const cli = (...argv) => runCommand(argv)

describe.each(['SQLite', ...withPostgres('Postgres')])('on %s', (kind) => {
  async function filled() {
    const source = kind === 'SQLite' ? scratchFile() : await newDatabase()
    const flags = ['--store', source, ...(kind === 'SQLite' ? [] : ['--schema', 'flows'])]
    const here = world(undefined, kind === 'SQLite' ? sqliteStore(source) : postgresStore(source, { schema: 'flows' }))
    const Sign = Object.assign(
      here.flow((chain) => chain.waitFor({ all: ['a', 'b'] }, { timeout: '1d' }).waitFor('c')),
      { uniqueId: 'sign' },
    )
    const Crash = Object.assign(
      here.flow((chain) => chain.checkpoint().then(throwing(new Error(`no route to ${URL_WITH_PASSWORD}\n\u001b[2J`)))),
      { uniqueId: 'crash' },
    )
    await Sign.perform({ password: PASSWORD }, { uid: 'one' })
    for (const signal of 'ac') await Sign.resume('one', signal)
    await pause(5)
    await caught(Crash.perform({}, { uid: 'two' }))
    const runs = async (...argv) => {
      const { code, text } = await cli('runs', ...argv, ...flags)
      expect(text).not.toContain(PASSWORD)
      return code === 0 && argv.includes('--json') ? JSON.parse(text) : text
    }
    return { ...here, runs }
  }

  test('list --attention and show say what needs a person, and what became of each step and job', async () => {
    const { App, flow, clock, worker, runs } = await filled()
    const { note } = journal()
    const Order = flow(
      (chain) =>
        chain
          .then(
            note('charge', () => clock.now() === 0 && throwing(new Error('busy'))()),
            {
              retry: { delay: '1s' },
              rollback: throwing(new Error('The bank is down')),
            },
          )
          .async(note('mail'), { continueFrom: 'mailed' })
          .waitFor('mailed')
          .branch(note('skipped'), { when: () => false })
          .then(note('reserve'), { rollback() {} })
          .then(note('ship', (_, flow) => flow.fail('Sold out'))),
      App.configure({ save: 'steps' }),
    )
    await Order.performLater({ password: PASSWORD }, { uid: 'order' })
    worker(Order)
    await clock.advance('1s')
    expect(await runs('list', '--attention')).toMatch(/^UID.*\norder .* needs attention: rollback failed .*$/)
    const [zero, second] = [0, 1000].map((time) => new Date(time).toJSON())
    expect(await runs('show', 'order', '--json')).toMatchObject({
      stoppedAt: 'ship',
      rollbackErrors: ['Error: The bank is down'],
      steps: [
        { step: 'charge', state: 'rollback failed', attempts: 2, startedAt: zero, endedAt: second },
        { step: 'reserve', state: 'rolled back', attempts: 1, startedAt: second, endedAt: second },
        { step: 'ship', state: 'failed', attempts: 1, endedAt: second },
      ],
      jobs: [{ step: 'async mailed', status: 'success' }],
    })
    expect(await runs('show', 'order')).toMatch(/\n\nSTEP .*\ncharge +rollback failed +2 .*\n\nJOB /s)
  })

  test('list prints a table or JSON, filtered by flow and status', async () => {
    const { runs } = await filled()
    expect((await runs('list')).replace(/20\S+Z/g, 'now').split('\n')).toEqual([
      'UID  FLOW   STATUS   WAITING FOR  WAKES                     UPDATED',
      'two  crash  failure  -            -                         now',
      'one  sign   waiting  b            1970-01-02T00:00:00.000Z  now',
    ])
    for (const filter of [
      ['--flow', 'sign'],
      ['--status', 'waiting'],
    ])
      expect(await runs('list', '--json', ...filter)).toMatchObject([{ uid: 'one' }])
    expect([await runs('list', '--flow', 'none'), await runs('list', '--limit', '1')]).toEqual([
      'No runs.',
      expect.stringContaining('There are more'),
    ])
  })

  test('show says what a run waits for, why it failed, or that it is damaged', async () => {
    const { runs, edit } = await filled()
    expect(await runs('show', 'one', '--json')).toMatchObject({
      position: 'a and b',
      waitingFor: ['b'],
      received: ['a'],
      queued: ['c'],
    })
    expect(await runs('show', 'two')).toMatch(/^errors +Error: no route to postgres:\/\/postgres:\*\*\*@\S+ \[2J$/m)
    expect(await runs('show', 'three')).toContain('has no run three')
    await edit('one', () => ({ state: '{' }))
    expect((await runs('list', '--json'))[0].unreadable).toContain('damaged')
  })

  test('prune deletes only finished runs that are old enough', async () => {
    const { runs } = await filled()
    await pause(20)
    expect([await runs('prune', '--older-than', '1d'), await runs('prune', '--older-than', '5ms', '--json')]).toEqual([
      'Deleted 0.',
      { deleted: 1 },
    ])
    expect(await runs('list', '--json')).toMatchObject([{ uid: 'one' }])
  })
})

test.each([
  [[], 'give one of these commands'],
  [['runs', 'list'], '--store'],
  [['runs', 'show', '--store', 'x'], 'ni-flow runs show <uid>'],
  [['runs', 'list', '--sotre', 'x'], '--sotre'],
  [['runs', 'list', '--status', 'done'], 'one of: waiting'],
  [['runs', 'list', '--limit', '0'], '--limit'],
  [['runs', 'prune', '--store', 'x'], '--older-than'],
  [['runs', 'prune', '--older-than', '30'], "'3d'"],
  [['runs', 'prune', '--older-than', '1d', '--status', 'waiting'], 'never pruned'],
])('%j exits with 2', async (argv, message) => {
  expect(await cli(...argv)).toEqual({ code: 2, text: expect.stringContaining(message) })
})

test('--help lists the commands, or the options of one', async () => {
  expect(await cli('--help')).toEqual({ code: 0, text: expect.stringContaining('ni-flow runs show <uid>') })
  expect((await cli('runs', 'prune', '-h')).text).toContain('--older-than <duration>')
})
