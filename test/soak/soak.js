import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'
import { Redis } from 'ioredis'
import { postgresStore } from 'ni-flow/postgres'
import pg from 'pg'
import { startPostgres, startRedis } from '../support/servers.js'
import { breachesOf, chargesOf, sharedKeys } from './audit.js'
import { Bank } from './bank.js'
import { drive } from './client.js'
import { Cluster } from './cluster.js'
import { orderFlow } from './order.js'
import { planOf } from './plan.js'

const LANES = 16

/** The seed fixes the faults, their order and their victims. The timing of the processes is the machine's. */
function generator(seed) {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** A job may roll itself back after its run has ended, so the books are final only when no row is held or due. */
async function untilIdle(pool) {
  const busy = 'select uid from ni_flow_runs where leased_until is not null or wake_at < $1'
  for (const giveUp = Date.now() + 120_000; ; await setTimeout(200)) {
    const { rows } = await pool.query(busy, [Date.now() + 86_400_000])
    if (rows.length === 0 || Date.now() > giveUp) return rows.map(({ uid }) => `${uid} never came to rest`)
  }
}

async function check(pool, driven, tally) {
  const store = postgresStore(pool)
  const { requests, entries } = await new Bank(pool).books()
  const breaches = sharedKeys(requests)
  for (const { plan, replies } of driven) {
    const isOwn = ({ uid }) => uid === plan.uid
    const result = await orderFlow({ store, save: plan.save }).findRun(plan.uid)
    assert.ok(result, `${plan.uid} is not in the store`)
    const run = { plan, replies, result, requests: requests.filter(isOwn), entries: entries.filter(isOwn) }
    tally(`runs: ${result.status}`)
    for (const { fates } of chargesOf(run)) tally(`charges: ${fates}`)
    const found = breachesOf(run)
    if (found.length > 0) breaches.push(`${found.join('; ')}\n${storyOf(run)}`)
  }
  return breaches
}

function storyOf({ plan: { uid, save, fate, extra }, result: { status, inDoubt }, requests }) {
  const asked = requests.map(({ kind, purpose, key }) => `${kind} ${purpose} (…${key.slice(-6)})`)
  return `  ${uid} (${save}, ${fate}, ${extra}) is ${status}, with [${inDoubt}] in doubt, after: ${asked.join(', ')}`
}

/** Runs `flows` flows through `rounds` of every fault. Throws unless each ends as it should. Returns what happened. */
export async function soak({ flows, rounds, seed, queue }) {
  const postgres = await startPostgres()
  const redis = queue === 'redis' ? await startRedis() : undefined
  const pool = new pg.Pool({ connectionString: postgres.url }).on('error', () => {})
  const [random, counts] = [generator(seed), {}]
  const cluster = new Cluster([postgres.url, redis?.url ?? postgres.url], generator(seed + 1))
  const tally = (event) => {
    counts[event] = (counts[event] ?? 0) + 1
  }
  const faults = {
    kills: () => cluster.kill(random(3)),
    pauses: () => cluster.pause(random(3)),
    restarts: () => postgres.restart(() => setTimeout(300)),
    async emptyings() {
      if (!redis) return pool.query('truncate bullmq.job cascade').catch(faults.emptyings)
      const connection = new Redis(redis.url)
      await connection.flushall().finally(() => connection.disconnect())
    },
  }
  try {
    await new Bank(pool).open()
    await cluster.start()
    let isCalm = false
    const driven = []
    const lane = async (_, first) => {
      for (let n = first; n < flows; n += LANES) {
        const plan = planOf(n)
        driven.push({ plan, replies: await drive(cluster, plan, () => isCalm, tally) })
      }
    }
    const harm = async () => {
      for (let round = 0; round < rounds; round++) {
        for (const left = ['kills', ...Object.keys(faults)]; left.length > 0; await setTimeout(random(600))) {
          const [name] = left.splice(random(left.length), 1)
          await setTimeout(500)
          await faults[name]()
          tally(name)
        }
      }
      isCalm = true
    }
    await Promise.all([harm(), ...Array.from({ length: LANES }, lane)])
    const restless = await untilIdle(pool)
    await cluster.stop()
    assert.deepEqual(cluster.crashes, [])
    const breaches = [...restless, ...(await check(pool, driven, tally))]
    assert.ok(breaches.length === 0, `${breaches.length} breaches:\n${breaches.slice(0, 20).join('\n')}`)
    return { ...counts, 'planned deaths': cluster.plannedDeaths }
  } finally {
    await cluster.stop()
    await Promise.all([pool.end(), redis?.stop()])
    await postgres.stop()
  }
}
