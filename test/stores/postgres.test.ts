import { readdirSync, readFileSync } from 'node:fs'
import { inspect } from 'node:util'
import pg from 'pg'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { storeConformance } from '../../src/testing/index.js'
import { caught, organize } from '../support/helpers.js'
import { newDatabase, newRole } from '../support/postgres.js'
import { PASSWORD, sql, startPooler, startPostgres } from '../support/servers.js'
import { world } from '../support/stores.js'
import { codecs, finishRuns } from './fixtures/flows.js'

const database = await newDatabase()

const Waiting = organize((chain) => chain.waitFor('go'))

describe('on a URL, in a schema with an awkward name', () => {
  const open = (options) => postgresStore(database, { ...options, schema: 'My "flows"; drop' })
  test.each(storeConformance(open))('$name', ({ run }) => run())
})

describe('on a pool whose transactions are serializable', () => {
  const open = (options) => {
    const pool = new pg.Pool({
      connectionString: database,
      options: '-c default_transaction_isolation=serializable',
    })
    onTestFinished(() => pool.end())
    return postgresStore(pool, options)
  }
  test.each(storeConformance(open))('$name', ({ run }) => run())
})

describe('behind a transaction-mode pooler', () => {
  let pooler
  beforeAll(async () => {
    pooler = await startPooler(await newDatabase())
    return pooler.stop
  })
  test.each(storeConformance((options) => postgresStore(pooler.url, options)))('$name', ({ run }) => run())
})

test('many stores that start at once make the tables once', async () => {
  const url = await newDatabase()
  const stores = Array.from({ length: 12 }, () => postgresStore(url, { schema: 'flows' }))
  await Promise.all(stores.map((store) => Waiting.perform({}, { store }).finally(store.close)))
  expect(
    await sql(url, 'select version, (select count(*)::int from flows.ni_flow_runs) from flows.ni_flow_migrations'),
  ).toEqual([{ version: 1, count: 12 }])
})

test('stores that write the same rows together, in opposite orders, each win once and do not deadlock', async () => {
  const backends = [1, 2, 3].map(() => world(undefined, postgresStore(database)).backend)
  const uids = Array.from({ length: 250 }, (_, n) => `batch-${n}`)
  const row = { flow: 'batch', parent: null, status: 'running', state: '', mailbox: '', wakeAt: null }
  const winners = async (write) => {
    const calls = backends.flatMap((backend, index) =>
      (index % 2 ? uids : uids.toReversed()).map(async (uid) => (await write(backend, uid)) && uid),
    )
    return (await Promise.all(calls)).filter(Boolean).sort()
  }
  expect(await winners((backend, uid) => backend.insert({ ...row, uid }, 0))).toEqual(uids.toSorted())
  for (const revision of [0, 1, 2]) {
    const jobsOf = (uid) => (uid.endsWith('0') ? [{ ...row, flow: 'batch job', uid: `${uid}.${revision}` }] : [])
    expect(await winners((backend, uid) => backend.update(uid, revision, { ...row, jobs: jobsOf(uid) }))).toEqual(
      uids.toSorted(),
    )
  }
  expect(await backends[0].list({ flow: 'batch job', limit: 999 })).toHaveLength(75)
})

test('a role that may not create anything can use tables that are there, and newer tables are refused', async () => {
  const url = await newDatabase()
  const attempt = (source) => {
    const store = postgresStore(source)
    return Waiting.perform({}, { store }).finally(store.close)
  }
  await attempt(url)
  const role = await newRole(url)
  await sql(url, `grant select, insert, update on all tables in schema public to ${role.name}`)
  expect((await attempt(role.url)).status).toBe('waiting')
  await sql(url, 'insert into ni_flow_migrations values (99)')
  expect((await caught(attempt(url))).code).toBe('newer_format')
})

test("a lease goes by the database's clock, not by the process's", async () => {
  const { backend } = world(undefined, postgresStore(database))
  await backend.insert(
    { uid: 'skew', flow: 'skew', parent: null, status: 'running', state: '', mailbox: '', wakeAt: null },
    60_000,
  )
  vi.setSystemTime(Date.now() + 3_600_000)
  onTestFinished(() => vi.useRealTimers())
  expect([(await backend.read('skew')).leased, await backend.due(['skew'], Date.now(), 1)]).toEqual([true, []])
})

test.each(['URL', 'pool'])(
  'on a %s, a restart is a store fault for the calls that meet it, and nothing more',
  async (kind) => {
    const own = await startPostgres()
    onTestFinished(own.stop)
    const pool = new pg.Pool({ connectionString: own.url })
    onTestFinished(() => pool.end())
    const { flow } = world(undefined, postgresStore(kind === 'pool' ? pool : own.url))
    const Flow = flow((chain) => chain.waitFor('go'))
    const { uid } = await Flow.perform()
    let error
    await own.restart(async () => {
      error = await caught(Flow.resume(uid, 'go'))
    })
    expect([error.code, inspect(error).includes(PASSWORD)]).toEqual(['store_failed', false])
    expect((await Flow.resume(uid, 'go')).delivery).toBe('applied')
  },
)

test('bad arguments are refused without being repeated', () => {
  expect(() => postgresStore(`mysql://root:${PASSWORD}@localhost`)).toThrow(
    /^postgresStore\(\) takes a postgres:\/\/ URL or a pg.Pool.$/,
  )
  expect(() => postgresStore(database, { schema: 'é'.repeat(32) })).toThrow('63 bytes')
})

test.each(readdirSync('test/stores/fixtures').filter((name) => name.endsWith('.sql')))(
  'every run in %s goes on to its end',
  async (name) => {
    const url = await newDatabase()
    await sql(url, readFileSync(`test/stores/fixtures/${name}`, 'utf8'))
    const store = postgresStore(url, { codecs })
    await finishRuns(store).finally(store.close)
  },
)
