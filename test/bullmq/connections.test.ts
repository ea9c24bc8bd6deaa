import { Socket } from 'node:net'
import { Cluster, Redis } from 'ioredis'
import pg from 'pg'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { startBullWorker } from '../../src/bullmq/index.js'
import { memoryStore } from '../../src/durable/index.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { startProxy } from '../stores/proxy.js'
import { organize, reporting } from '../support/helpers.js'
import { newDatabase, newRole } from '../support/postgres.js'
import { sql, startRedis } from '../support/servers.js'
import { eventually } from '../support/stores.js'
import { startCluster } from './cluster.js'

/** On the real clock, since a manual one does due work without the queue. */
function setUp(store = memoryStore({ lease: '5s' })) {
  const { App, reported } = reporting({ store })
  onTestFinished(store.close)
  let done = 0
  const Flow = organize((chain) => chain.sleep(200).then(() => void done++), App)
  let started = 0
  return {
    reported,
    start(connection) {
      const worker = startBullWorker({ flows: [Flow], connection, pollInterval: 20 })
      onTestFinished(worker.stop)
      return worker
    },
    async finishRuns(count = 3) {
      await Promise.all(Array.from({ length: count }, () => Flow.perform()))
      started += count
      await eventually(() => done).toBe(started)
    },
  }
}

async function expectToWork(connection) {
  const { start, finishRuns, reported } = setUp()
  const { stop } = start(connection)
  await finishRuns()
  await stop()
  expect(reported).toEqual([])
}

describe('on Postgres', () => {
  const OWN = '-c search_path=app -c application_name=own'
  test.each([
    ['a URL', (url) => `${url}?options=${encodeURIComponent(OWN)}&sslmode=disable`],
    ['a URL with spaces', (url) => `${url}?sslmode=disable&options=${OWN}`],
    ['the URL of a pool', (url) => new pg.Pool({ connectionString: `${url}?options=${encodeURIComponent(OWN)}` })],
    ['a pool', (url) => new pg.Pool({ connectionString: url, options: OWN })],
    ['PGOPTIONS', (url) => vi.stubEnv('PGOPTIONS', OWN) && url],
  ])('the options of %s are kept, apart from the search path', async (_, connectionOf) => {
    const url = await newDatabase()
    const { start, finishRuns, reported } = setUp()
    start(connectionOf(url))
    vi.unstubAllEnvs()
    await finishRuns()
    const connections = "select from pg_stat_activity where application_name = 'own' and datname = current_database()"
    expect(await sql(url, connections)).not.toEqual([])
    expect(reported).toEqual([])
  })

  test('a role that may not create or alter is told what it needs, and works on tables that exist', async () => {
    const url = await newDatabase()
    const role = await newRole(url)
    const { start, reported } = setUp()
    const { stop } = start(role.url)
    await eventually(() => reported[0]?.message).toMatch(/permission denied.*Start a worker once/)
    await stop()
    await expectToWork(url)
    await sql(
      url,
      `grant usage on schema bullmq to ${role.name}; grant usage on all sequences in schema bullmq to ${role.name};
       grant select, insert, update, delete on all tables in schema bullmq to ${role.name}`,
    )
    await expectToWork(role.url)
  })

  test('a database whose default isolation is serializable gives no errors', async () => {
    const url = await newDatabase()
    await sql(url, `alter database ${url.split('/').at(-1)} set default_transaction_isolation = serializable`)
    const { start, finishRuns, reported } = setUp(postgresStore(url))
    for (const _ of [1, 2, 3]) start(url)
    await finishRuns(150)
    expect(reported).toEqual([])
  })

  test("the application's global type parsers change nothing", async () => {
    const url = await newDatabase()
    for (const [type, parse] of Object.entries({ 16: String, 20: BigInt, 23: String, 114: String, 3802: String })) {
      const usual = pg.types.getTypeParser(Number(type))
      pg.types.setTypeParser(Number(type), parse)
      onTestFinished(() => pg.types.setTypeParser(Number(type), usual))
    }
    const { start, finishRuns, reported } = setUp(postgresStore(url))
    start(url)
    await finishRuns()
    expect(reported).toEqual([])
  })

  test('when its connections go silent, a worker reports it and carries on, and can stop', async () => {
    const proxy = await startProxy(await newDatabase())
    const { start, finishRuns, reported } = setUp()
    const sockets = []
    const stream = () => sockets[sockets.push(new Socket()) - 1]
    const { stop } = start(new pg.Pool({ connectionString: proxy.url, stream }))
    await finishRuns()
    proxy.silence()
    await finishRuns()
    expect(reported.map(({ code }) => code)).toContain('store_failed')
    proxy.silence('all')
    await stop()
    expect(new Set(sockets.map(({ destroyed }) => destroyed))).toEqual(new Set([true]))
  })

  test('a single client is refused at the start', async () => {
    const client = new pg.Client(await newDatabase())
    expect(() => setUp().start(client)).toThrow('Give a pg.Pool or a postgres:// URL')
  })
})

describe('on Redis', () => {
  let redis
  beforeAll(async () => {
    redis = await startRedis()
    return redis.stop
  })

  const SETTINGS = [
    {},
    { maxRetriesPerRequest: null },
    { keyPrefix: 'app:', lazyConnect: true },
    { maxRetriesPerRequest: 3, commandTimeout: 1, enableOfflineQueue: false },
  ]

  test.each(SETTINGS)('a client with %o works, and is left open and alone', async (settings) => {
    const [client, admin] = [new Redis(redis.url, settings).on('error', () => {}), new Redis(redis.url)]
    onTestFinished(() => [client, admin].forEach((one) => void one.disconnect()))
    await expectToWork(client)
    expect([client.status === 'end', client.options]).toMatchObject([false, settings])
    await eventually(async () => (await admin.client('LIST')).trim().split('\n').length).toBeLessThan(3)
    if (settings.keyPrefix) expect(await admin.keys('app:bull:*')).not.toEqual([])
  })

  test.each(SETTINGS)('options with %o work', (settings) =>
    expectToWork({ host: '127.0.0.1', port: redis.port, ...settings }),
  )

  test.each([
    ['a URL', 'plain:', (url) => url],
    ['the `url` of options', 'beside:', (url) => ({ url })],
  ])('the query of %s works as the options do', async (_, keyPrefix, connectionTo) => {
    const admin = new Redis(redis.url, { db: 2 })
    onTestFinished(() => admin.disconnect())
    const query = `db=2&keyPrefix=${keyPrefix}&maxRetriesPerRequest=3&commandTimeout=1&enableOfflineQueue=false`
    await expectToWork(connectionTo(`${redis.url}?${query}`))
    expect(await admin.keys(`${keyPrefix}bull:*`)).not.toEqual([])
  })

  test.each([{}, { keyPrefix: 'app:', redisOptions: { maxRetriesPerRequest: 3 } }])(
    'a Cluster with %o works under the default name',
    async (settings) => {
      const client = new Cluster([await startCluster()], settings)
      onTestFinished(() => client.disconnect())
      await expectToWork(client)
    },
  )

  test('when its connections go silent, a worker reports it and carries on', async () => {
    const proxy = await startProxy(redis.url)
    const { start, finishRuns, reported } = setUp()
    start(proxy.url)
    await finishRuns()
    proxy.silence()
    await finishRuns()
    expect(reported).not.toEqual([])
  })
})
