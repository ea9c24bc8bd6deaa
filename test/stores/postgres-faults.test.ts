import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { storeConformance } from '../../src/testing/index.js'
import { caught, organize, pause, reporting } from '../support/helpers.js'
import { newDatabase } from '../support/postgres.js'
import { eventually, world } from '../support/stores.js'
import { startProxy } from './proxy.js'

const database = await newDatabase()

const ROW = { flow: 'order', parent: null, status: 'waiting', state: '', mailbox: '', wakeAt: null }
const UIDS = [...'abcdefg']

async function setUp(kind = 'URL', config = {}) {
  const url = await newDatabase()
  const proxy = await startProxy(url)
  const pool = new pg.Pool({ connectionString: proxy.url, idleTimeoutMillis: 0, ...config }).on('error', () => {})
  const other = new pg.Client(url)
  await other.connect()
  onTestFinished(() => Promise.all([proxy.stop(), pool.end(), other.end()]))
  const here = world(undefined, postgresStore(kind === 'URL' ? proxy.url : pool, { timeout: '1s' }))
  await here.backend.read('none')
  const outcomes = (write, uids = UIDS) => Promise.all(uids.map((uid) => write(uid).catch(({ code }) => code)))
  const fill = () => outcomes((uid) => here.backend.insert({ ...ROW, uid }, 0))
  return { ...here, proxy, pool, other, outcomes, fill }
}

const only = (uid, outcome) => UIDS.map((one) => (one === uid ? outcome : true))

describe.each(['URL', 'pool'])('on a %s whose connections go silent', (kind) => {
  test('one call fails, however many connections there were, and the next works', async () => {
    const { backend, proxy } = await setUp(kind)
    await Promise.all(UIDS.map(() => backend.due(['order'], 0, 1)))
    proxy.silence()
    expect(await caught(backend.read('a'))).toMatchObject({
      code: 'store_failed',
      message: expect.stringContaining('no answer in 1s'),
    })
    expect(await backend.insert({ ...ROW, uid: 'a' }, 0)).toBe(true)
  })

  test('a worker reports it and carries on, and stops although no connection answers', async () => {
    const { worker, proxy, store } = await setUp(kind)
    const { App, reported } = reporting({ store })
    const Flow = organize((chain) => chain.sleep(200), App)
    const { uid } = await Flow.perform()
    const { stop } = worker(Flow)
    proxy.silence()
    await eventually(() => reported.length).toBe(1)
    await eventually(async () => (await Flow.findRun(uid)).status).toBe('success')
    expect(reported.map(({ code }) => code)).toEqual(['store_failed'])
    proxy.silence('all')
    await eventually(() => reported.length).toBeGreaterThan(2)
    await stop()
    await store.close()
  })

  test('pruning, which may take long, fails too', async () => {
    const { backend, proxy } = await setUp(kind)
    proxy.silence()
    expect((await caught(backend.prune({ age: 0 }))).code).toBe('store_failed')
  })
})

test('writes whose answer is lost fail, and are not sent again as if they had lost a race', async () => {
  const { backend, proxy, outcomes, fill } = await setUp()
  await fill()
  proxy.silence('answers')
  expect(await outcomes((uid) => backend.update(uid, 0, ROW))).toEqual(UIDS.map(() => 'store_failed'))
  expect(await outcomes(async (uid) => (await backend.read(uid)).revision)).toEqual(UIDS.map(() => 1))
})

test('pruning goes on past the timeout while Postgres is at work on it', async () => {
  const { backend, other } = await setUp('pool', { max: 1 })
  await other.query('begin; lock ni_flow_runs')
  const [deleted] = await Promise.all([backend.prune({ age: 0 }), other.query('select pg_sleep(2.5); commit')])
  expect(deleted).toBe(0)
})

test('a statement that is given up does not stay on the server', async () => {
  const { backend, other } = await setUp()
  await other.query('begin; lock ni_flow_runs')
  expect((await caught(backend.insert({ ...ROW, uid: 'a' }, 0))).code).toBe('store_failed')
  const waiting = `select from pg_locks
    where not granted and database = (select oid from pg_database where datname = current_database())`
  await eventually(async () => (await other.query(waiting)).rowCount).toBe(0)
})

test('a process that is blocked for longer than the timeout still gets the answer that came meanwhile', async () => {
  const { backend } = world(undefined, postgresStore(database, { timeout: '1s' }))
  await backend.read('a')
  const asking = backend.due(['order'], 0, 1)
  await new Promise(setImmediate)
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)
  expect(await asking).toEqual([])
})

test('a row that is refused fails alone', async () => {
  const { backend, outcomes } = await setUp()
  const rowOf = (uid, bad) => ({ ...ROW, uid, wakeAt: uid === bad ? -Number.MAX_VALUE : 1 })
  expect(await outcomes((uid) => backend.insert(rowOf(uid, 'c'), 0))).toEqual(only('c', 'store_failed'))
  await backend.insert(rowOf('c'), 0)
  expect(await outcomes((uid) => backend.update(uid, 0, rowOf(uid, 'f')))).toEqual(only('f', 'store_failed'))
  const withJob = (uid) => backend.update(uid, uid === 'f' ? 0 : 1, { ...ROW, jobs: [rowOf(`${uid}.job`, 'a.job')] })
  expect(await outcomes(withJob)).toEqual(only('a', 'store_failed'))
})

test("a uid that the database's encoding lacks fails alone", async () => {
  const latin = await newDatabase("encoding 'LATIN1' locale 'C' template template0")
  const { backend } = world(undefined, postgresStore(latin))
  const each = (call) => Promise.all(['Zoë', '注文'].map((uid) => call(uid).catch(({ code }) => code)))
  expect(await each((uid) => backend.insert({ ...ROW, uid }, 0))).toEqual([true, 'store_failed'])
  expect(await each(async (uid) => (await backend.read(uid)).uid)).toEqual(['Zoë', 'store_failed'])
})

test('a locked row holds up no other, nor a connection, and is written once it is free', async () => {
  const { backend, other, outcomes, fill } = await setUp('pool', { max: 1 })
  await fill()
  await other.query("begin; select from ni_flow_runs where uid = 'c' for update")
  const calls = UIDS.map((uid) => backend.update(uid, 0, ROW))
  expect(await Promise.all(calls.toSpliced(2, 1))).not.toContain(false)
  await pause(50)
  expect((await backend.read('c')).revision).toBe(0)
  await other.query('commit')
  expect(await calls[2]).toBe(true)
  await other.query("begin; select from ni_flow_runs where uid = 'c' for update")
  expect(await outcomes((uid) => backend.update(uid, 1, ROW))).toEqual(only('c', 'store_failed'))
})

test('an insert that meets the uncommitted row of another transaction holds up no other', async () => {
  const { backend, other, outcomes, fill, pool } = await setUp('pool', { max: 1 })
  await other.query(`begin; insert into ni_flow_runs (uid, flow, status, updated_at, mailbox, state)
    values ('c', '', '', 0, '', ''), ('e.job', '', '', 0, '', '')`)
  expect(await fill()).toEqual(only('c', 'store_failed'))
  const withJob = (uid) => backend.update(uid, 0, { ...ROW, jobs: [{ ...ROW, uid: `${uid}.job` }] })
  expect(await outcomes(withJob, ['d', 'e', 'f'])).toEqual([true, 'store_failed', true])
  expect((await pool.query('show lock_timeout')).rows).toEqual([{ lock_timeout: '0' }])
})

describe.each([
  ['type parsers of its own', { types: { getTypeParser: () => (text) => ({ text }) } }],
  ['binary results', { binary: true }],
])('on a pool with %s', (_, config) => {
  const open = (options) => {
    const pool = new pg.Pool({ connectionString: database, ...config })
    onTestFinished(() => pool.end())
    return postgresStore(pool, options)
  }
  test.each(storeConformance(open))('$name', ({ run }) => run())
})
