import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { newDatabase, newRole } from '../support/postgres.js'
import { startPooler } from '../support/servers.js'
import { eventually } from '../support/stores.js'
import { BY_HAND, backendOf, listEveryWay, NAMES, passCases, ROW } from './listing.js'

describe('on Postgres', () => {
  async function setUp() {
    const url = await newDatabase()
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
    const role = await newRole(url)
    await admin.query(`grant select, insert, update on all tables in schema public to ${role.name}`)
    await passCases(backendOf(postgresStore(role.url)))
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
    await admin.query(
      'select pg_cancel_backend(pid) from pg_stat_progress_create_index where datname = current_database()',
    )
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

  test('they are made behind a pooler too', async () => {
    const { url, indexes } = await setUp()
    const pooler = await startPooler(url)
    onTestFinished(pooler.stop)
    await listEveryWay(backendOf(postgresStore(pooler.url)))
    await eventually(indexes).toEqual(NAMES)
  })
})
