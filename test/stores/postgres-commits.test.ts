import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { caught, organize, reporting } from '../support/helpers.js'
import { newDatabase } from '../support/postgres.js'

/** A store on a pool of one connection, so that each call meets what the last one left. */
async function setUp() {
  const connectionString = await newDatabase()
  const pool = new pg.Pool({ connectionString, max: 1, options: '-c lock_timeout=50' })
  const other = new pg.Client(connectionString)
  await other.connect()
  onTestFinished(() => Promise.all([pool.end(), other.end()]))
  const Flow = organize((chain) => chain.waitFor('paid'), reporting({ store: postgresStore(pool) }).App)
  const seen = async (sql = 'select uid, status from ni_flow_runs order by uid') =>
    (await other.query(sql)).rows.map((row) => Object.values(row).join(' '))
  return { pool, other, Flow, seen }
}

test.each([
  ['a lock timeout', 'begin; lock ni_flow_runs', 'commit'],
  [
    'a constraint that fails at the commit',
    `create function refuse() returns trigger language plpgsql as $$ begin raise 'refused'; end $$;
     create constraint trigger refusal after insert or update on ni_flow_runs initially deferred
       for each row execute function refuse()`,
    'drop trigger refusal on ni_flow_runs',
  ],
])('a call that meets %s is refused and leaves nothing, and the next is committed', async (_, start, end) => {
  const { other, Flow, seen } = await setUp()
  await Flow.perform({}, { uid: 'old' })
  await other.query(start)
  expect((await caught(Flow.perform({}, { uid: 'new' }))).code).toBe('store_failed')
  expect((await caught(Flow.resume('old', 'paid'))).code).toBe('store_failed')
  await other.query(end)
  expect(await seen()).toEqual(['old waiting'])
  expect([(await Flow.resume('old', 'paid')).delivery, await seen()]).toEqual(['applied', ['old success']])
})

test.each(['at set-up', 'later'])(
  'a transaction left open in the pool is neither joined nor ended, %s',
  async (when) => {
    const { pool, Flow, seen } = await setUp()
    if (when === 'later') await Flow.findRun('new')
    await pool.query('create table numbers (n int)')
    await pool.query('begin; insert into numbers values (1)')
    expect(await caught(Flow.perform({}, { uid: 'refused' }))).toMatchObject({
      code: 'store_failed',
      message: expect.stringContaining('released with a transaction open'),
    })
    expect(await seen('select n from numbers')).toEqual([])
    await pool.query('commit')
    await Flow.perform({}, { uid: 'new' })
    expect([await seen('select n from numbers'), await seen()]).toEqual([['1'], ['new waiting']])
  },
)

test('a connection whose commit is still on its way is used once that has ended', async () => {
  const { pool, Flow, seen } = await setUp()
  await Flow.findRun('new')
  const client = await pool.connect()
  await client.query('begin')
  const committing = client.query('select pg_sleep(0.2); commit')
  client.release()
  await Promise.all([Flow.perform({}, { uid: 'new' }), committing])
  expect(await seen()).toEqual(['new waiting'])
})
