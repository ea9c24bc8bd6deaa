import { readFileSync } from 'node:fs'
import Database from 'libsql'
import pg from 'pg'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { BACKEND_CASES } from '../../src/testing/backend-cases.js'
import { has } from '../support/optional.js'
import { PASSWORD, startPooler, startPostgres } from '../support/servers.js'
import { eventually, scratchFile, world } from '../support/stores.js'

let postgres
beforeAll(async () => {
  postgres = await startPostgres()
  return postgres.stop
})

const ROW = { flow: 'order', parent: null, status: 'waiting', state: '', mailbox: '', wakeAt: null }
const FILTERS = [{ flow: 'order' }, { attention: true }, { flow: 'order', attention: true }]
const NAMES = ['ni_flow_runs_attention', 'ni_flow_runs_flow_attention', 'ni_flow_runs_status']
const BY_HAND = readFileSync('docs/deployment.md', 'utf8').match(/create index concurrently [^;]+/g)

const backendOf = (store) => world(undefined, store).backend

async function listEveryWay(backend) {
  for (const filter of FILTERS) await backend.listRuns({ ...filter, limit: 1 })
}

async function passCases(backend) {
  const cases = Object.entries(BACKEND_CASES).filter(([name]) => name.includes('are listed'))
  expect(cases).toHaveLength(3)
  for (const [index, [, check]] of cases.entries()) await check({ backend, flow: `flow${index}` })
}

test('a backend without listRuns gives the same lists', async () => {
  await passCases({ ...world().backend, listRuns: undefined })
})

describe('on Postgres', () => {
  async function setUp() {
    const url = await postgres.database()
    const admin = new pg.Pool({ connectionString: url })
    onTestFinished(() => admin.end())
    const backend = backendOf(postgresStore(url))
    await backend.insert({ ...ROW, uid: 'a' }, 0)
    const indexes = async (column = 'indexrelid::regclass::text', condition = 'indisvalid') => {
      const sql = `select ${column} as it from pg_index
        where indexrelid::regclass::text = any($1) and ${condition} order by 1`
      return (await admin.query(sql, [NAMES])).rows.map(({ it }) => it)
    }
    return { url, admin, backend, indexes }
  }

  test('an index is made by the first listing that needs it, as the docs would make it by hand', async () => {
    const [auto, manual] = [await setUp(), await setUp()]
    await auto.backend.listRuns({ limit: 1 })
    expect(await auto.indexes()).toEqual([])
    await listEveryWay(auto.backend)
    await eventually(auto.indexes).toEqual(NAMES)
    for (const sql of BY_HAND) await manual.admin.query(sql)
    expect(await manual.indexes('pg_get_indexdef(indexrelid)')).toEqual(
      await auto.indexes('pg_get_indexdef(indexrelid)'),
    )
  })

  test('a role that may not make them lists without', async () => {
    const { url, admin, indexes } = await setUp()
    await admin.query(
      `create role app login password '${PASSWORD}'; grant select, insert, update on all tables in schema public to app`,
    )
    await passCases(backendOf(postgresStore(url.replace('//postgres:', '//app:'))))
    expect(await indexes()).toEqual([])
  })

  test('a build that takes long holds up no write, listing or close, and one that was cancelled is made again', async () => {
    const { url, admin, indexes } = await setUp()
    const pool = new pg.Pool({ connectionString: url, max: 1 })
    onTestFinished(() => pool.end())
    const backend = backendOf(postgresStore(pool))
    const slow = await admin.connect()
    await slow.query("begin; update ni_flow_runs set state = 'slow'")
    expect(await backend.listRuns({ flow: 'order', limit: 9 })).toHaveLength(1)
    expect(await backend.insert({ ...ROW, uid: 'b' }, 0)).toBe(true)
    await backend.close()
    await admin.query('select pg_cancel_backend(pid) from pg_stat_progress_create_index')
    await slow.query('commit').finally(() => slow.release())
    expect(await indexes(undefined, 'not indisvalid')).toEqual(['ni_flow_runs_status'])
    const next = backendOf(postgresStore(url))
    await eventually(() => next.listRuns({ flow: 'order', limit: 9 }).then(() => indexes())).toEqual([NAMES[2]])
  })

  test('stores that first list at once all get their lists, and in the end the indexes', async () => {
    const { url, indexes } = await setUp()
    const backends = [1, 2, 3, 4].map(() => backendOf(postgresStore(url)))
    await eventually(() => Promise.all(backends.map(listEveryWay)).then(() => indexes())).toEqual(NAMES)
  })

  test.runIf(has('pgbouncer', 'the listing behind a pooler'))('they are made behind a pooler too', async () => {
    const { url, indexes } = await setUp()
    const pooler = await startPooler(url)
    onTestFinished(pooler.stop)
    await listEveryWay(backendOf(postgresStore(pooler.url)))
    await eventually(indexes).toEqual(NAMES)
  })
})

describe('on SQLite', () => {
  async function setUp() {
    const database = new Database(scratchFile())
    onTestFinished(() => database.close())
    const backend = backendOf(sqliteStore(database))
    await backend.insert({ ...ROW, uid: 'a' }, 0)
    const indexes = () =>
      database
        .prepare('select name from sqlite_master order by name')
        .all()
        .flatMap(({ name }) => (NAMES.includes(name) ? name : []))
    return { database, backend, indexes }
  }

  test('an index is made by the first listing that needs it', async () => {
    const { backend, indexes } = await setUp()
    await backend.listRuns({ limit: 1 })
    expect(indexes()).toEqual([])
    await listEveryWay(backend)
    expect(indexes()).toEqual(NAMES)
  })

  test("a listing uses the docs' indexes", async () => {
    const { database, backend } = await setUp()
    for (const sql of BY_HAND)
      database.exec(sql.replace(' concurrently', '').replace(' text_pattern_ops', '').replace('strpos', 'instr'))
    await passCases(backend)
  })

  test('a database that takes no index lists without', async () => {
    const { database, backend, indexes } = await setUp()
    for (const name of NAMES) database.exec(`create view ${name} as select 1`)
    await passCases(backend)
    expect(indexes()).toEqual(NAMES)
  })
})
