import { join } from 'node:path'
import Database from 'libsql'
import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { caught, gate, journal, organize, pause, undoable } from '../../support/helpers.js'
import { eventually, scratchFile, world } from '../../support/stores.js'

describe.each([
  ['memory', memoryStore],
  ['SQLite', (options) => sqliteStore(scratchFile(), options)],
])('on %s', (_, open) => {
  async function paused(options, params) {
    const here = world(undefined, open(options))
    const log = []
    const Flow = here.flow((chain) =>
      chain
        .then(undoable(log, 'A'))
        .waitFor('go')
        .then((_, flow) => flow.env.value, { as: 'value' })
        .waitFor('end')
        .rescueFrom(() => log.push('rescue')),
    )
    return { ...here, Flow, log, uid: (await Flow.perform(params)).uid }
  }

  test.each([
    ['an unserialisable value', () => {}, 'unserialisable', '`value`'],
    ['a context past maxBytes', '注'.repeat(700), 'too_large', 'the limit is 2000'],
  ])('%s leaves the run intact, with no rollback, to be resumed again', async (_, value, code, message) => {
    const { Flow, uid, log, stored } = await paused({ maxBytes: 2000 })
    const before = await stored(uid)
    expect(await caught(Flow.resume(uid, 'go', {}, { env: { value } }))).toMatchObject({
      code,
      message: expect.stringContaining(message),
    })
    expect([await stored(uid), log]).toEqual([
      { ...before, wakeAt: 8.6e15, mailbox: expect.stringContaining('"letters":[]') },
      ['A'],
    ])
    expect((await Flow.findRun(uid)).stuck.code).toBe(code)
    expect((await Flow.resume(uid, 'go')).waitingFor).toEqual(['end'])
  })

  test.each([
    ['a cut state', ({ state }) => ({ state: state.slice(0, -9) }), 'corrupt_run'],
    ['a state of another shape', () => ({ state: '{"format":1}' }), 'corrupt_run'],
    [
      'damaged values',
      ({ state }) => ({
        state: state.replace(/"nodes":\[\[1,"c",\[/, '$&"key",0,"#99"').replaceAll('"root":"#3"', '"root":"#1"'),
      }),
      'corrupt_run',
    ],
    ['a damaged mailbox', () => ({ mailbox: 'null' }), 'corrupt_run'],
    ['a newer format', ({ state }) => ({ state: state.replace('"format":2', '"format":3') }), 'newer_format'],
  ])('%s gives a clear error, and is left as it is', async (_, damage, code) => {
    const { Flow, uid, edit, stored } = await paused()
    await edit(uid, damage)
    const before = await stored(uid)
    for (const call of [() => Flow.resume(uid, 'go'), () => Flow.findRun(uid)]) {
      expect(await caught(call)).toMatchObject({ code, message: expect.stringContaining(uid) })
    }
    expect(await stored(uid)).toEqual(before)
  })

  test.each([undefined, 'id-1'])(
    'a codec fault is not a failure, and the signal can be sent again with deliveryId %s',
    async (deliveryId) => {
      const cause = new Error('database down')
      let isDown = true
      const codec = { name: 'row', key: 'row', store: String, fetch: (text) => (isDown ? Promise.reject(cause) : text) }
      const { Flow, uid, log } = await paused({ codecs: [codec] }, { row: 'r' })
      expect(await caught(Flow.resume(uid, 'go', {}, { deliveryId }))).toMatchObject({ code: 'codec_failed', cause })
      isDown = false
      expect({ ...(await Flow.resume(uid, 'go', {}, { deliveryId })) }).toMatchObject({
        delivery: 'applied',
        waitingFor: ['end'],
      })
      expect(log).toEqual(['A'])
    },
  )

  test('a lease is renewed while a slow step runs, and signals come in meanwhile', async () => {
    const { flow, worker } = world(undefined, open({ lease: 300 }))
    const { log, note } = journal()
    const Flow = flow((chain) => chain.then(note('slow', () => pause(900))).waitFor('go'))
    worker(Flow)
    const running = Flow.perform({}, { uid: 'a' })
    await pause(450)
    expect((await Flow.resume('a', 'go')).delivery).toBe('queued')
    expect([(await running).status, log]).toEqual(['success', ['slow']])
  })

  test('a holder that was taken over runs no more steps, rolls nothing back, and cannot overwrite the run', async () => {
    const { flow, edit, stored } = world(undefined, open({ lease: 90 }))
    const { log, note } = journal()
    const { opened, open: wake } = gate()
    const stall = (_, { env }) => env.stall
    const Flow = flow((chain) => chain.then(undoable(log, 'A')).waitFor('go').then(stall).then(note('B')))
    const { uid } = await Flow.perform()
    const first = caught(Flow.resume(uid, 'go', {}, { env: { stall: opened } }))
    await eventually(async () => (await stored(uid)).leased).toBe(true)
    await edit(uid, () => ({ lease: 0 }))
    expect((await Flow.resume(uid, 'go')).status).toBe('success')
    const finished = await stored(uid)
    await pause(100)
    wake()
    expect([(await first).code, log, await stored(uid)]).toEqual(['lease_lost', ['A', 'B'], finished])
  })
})

test('a file that cannot be opened is named', async () => {
  const store = sqliteStore(join(scratchFile(), 'no', 'flows.db'))
  const error = await caught(organize((chain) => chain.checkpoint()).perform({}, { store }))
  expect(error).toMatchObject({ code: 'store_failed', message: expect.stringContaining('flows.db') })
  expect(() => sqliteStore(undefined)).toThrow('a path or an open database')
})

test('a SQLite store uses WAL, a busy timeout and full syncs, and leaves a given database open', async () => {
  const database = new Database(scratchFile())
  const store = sqliteStore(database)
  await organize((chain) => chain.checkpoint()).perform({}, { store })
  await store.close()
  const pragmas = ['journal_mode', 'busy_timeout', 'synchronous'].map(
    (name) => database.prepare(`pragma ${name}`).raw().get()[0],
  )
  expect(pragmas).toEqual(['wal', 10_000, 2])
})
