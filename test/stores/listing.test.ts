import Database from 'libsql'
import { describe, expect, onTestFinished, test } from 'vitest'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { scratchFile, world } from '../support/stores.js'
import { BY_HAND, backendOf, listEveryWay, NAMES, passCases, ROW } from './listing.js'

test('a backend without listRuns gives the same lists', async () => {
  await passCases({ ...world().backend, listRuns: undefined })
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
