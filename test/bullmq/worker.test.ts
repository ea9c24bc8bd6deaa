import { createPostgresBackend, Queue } from 'bullmq'
import pg from 'pg'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { startBullWorker } from '../../src/bullmq/index.js'
import { postgresStore } from '../../src/stores/postgres/index.js'
import { gate, journal } from '../support/helpers.js'
import { newDatabase } from '../support/postgres.js'
import { startPostgres, startRedis } from '../support/servers.js'
import { eventually, unfollowed, world } from '../support/stores.js'

let redis
beforeAll(async () => {
  redis = await startRedis()
  return redis.stop
})

async function setUp(kind, database = newDatabase) {
  const url = await database()
  const here = world(undefined, postgresStore(url, { lease: '2s' }))
  const pool = new pg.Pool({ connectionString: url }).on('error', () => {})
  onTestFinished(() => pool.end())
  const name = url.split('/').at(-1)
  const connection = {
    'a Postgres URL': url,
    'a pg.Pool': pool,
    'a Redis URL': redis.url,
    'Redis options': { host: '127.0.0.1', port: redis.port },
  }[kind]
  return {
    ...here,
    start(Flow, more) {
      const worker = startBullWorker({
        flows: [Flow],
        connection,
        queue: name,
        pollInterval: 20,
        clock: unfollowed(here.clock),
        ...more,
      })
      onTestFinished(worker.stop)
      return worker
    },
    queue() {
      const queue = kind.includes('Redis')
        ? new Queue(name, { connection: { url: redis.url } })
        : new Queue(name, { connection: url }, createPostgresBackend)
      onTestFinished(() => queue.close())
      return queue
    },
  }
}

describe.each(['a Postgres URL', 'a pg.Pool', 'a Redis URL', 'Redis options'])('on %s', (kind) => {
  test('two workers run each timer and job once, whatever the uid, and leave the queue empty', async () => {
    const { flow, start, clock, backend, reported, queue } = await setUp(kind)
    const log = []
    const Flow = flow((chain) =>
      chain
        .sleep('1h')
        .then((_, { uid }) => log.push(`woke ${uid}`))
        .async((_, { uid }) => log.push(`job ${uid}`), { continueFrom: 'done' })
        .waitFor('done'),
    )
    const uids = ['7', 'a:b', '注文', ...'defghijk']
    for (const uid of uids) await Flow.perform({}, { uid })
    start(Flow)
    start(Flow)
    await clock.advance('1h')
    await eventually(async () => (await backend.list({ status: 'success', limit: 99 })).length).toBe(uids.length * 2)
    expect([log.sort(), reported]).toEqual([uids.flatMap((uid) => [`woke ${uid}`, `job ${uid}`]).sort(), []])
    const counts = queue()
    await eventually(() => counts.getJobCountByTypes('waiting', 'active', 'completed', 'failed')).toBe(0)
  })

  test('emptying the queue loses nothing, and stop waits for the work in hand', async () => {
    const { flow, start, clock, backend, queue } = await setUp(kind)
    const { log, note } = journal()
    const gates = [gate(), gate(), gate()]
    const Flow = flow((chain) => chain.sleep(1).then(note('step', () => gates[log.length - 1].opened)))
    for (const _ of gates) await Flow.perform()
    await clock.advance(1)
    const { stop } = start(Flow, { concurrency: 1 })
    await eventually(() => log.length).toBe(1)
    const jobs = queue()
    await eventually(() => jobs.getWaitingCount()).toBe(2)
    await jobs.drain()
    gates[0].open()
    gates[1].open()
    await eventually(() => log.length).toBe(3)
    setTimeout(gates[2].open, 100)
    await stop()
    expect((await backend.list({ limit: 9 })).map(({ status }) => status)).toEqual(Array(3).fill('success'))
  })
})

test('a worker that starts while Postgres is down reports it, and works once it is up', async () => {
  const own = await startPostgres()
  onTestFinished(own.stop)
  const { flow, start, clock, statusOf, reported } = await setUp('a Postgres URL', own.database)
  const Flow = flow((chain) => chain.sleep(1))
  const { uid } = await Flow.perform()
  await clock.advance(1)
  await own.restart(async () => {
    start(Flow)
    await eventually(() => reported.length).toBeGreaterThan(1)
  })
  await statusOf(Flow, uid).toBe('success')
})

test('a worker stops although its Redis has gone', async () => {
  const { flow, start, reported, clock, statusOf } = await setUp('a Redis URL')
  const own = await startRedis()
  const Flow = flow((chain) => chain.sleep(1))
  const { stop } = start(Flow, { connection: own.url })
  const { uid } = await Flow.perform()
  await clock.advance(1)
  await statusOf(Flow, uid).toBe('success')
  await own.stop()
  await eventually(() => reported.length).toBeGreaterThan(0)
  await expect(stop()).resolves.toBeUndefined()
})

test('a missing or unknown connection is refused', () => {
  const flows = [world().flow((chain) => chain.sleep(1))]
  for (const connection of [undefined, 'amqp://localhost'])
    expect(() => startBullWorker({ flows, connection })).toThrow('`connection` must be')
})
