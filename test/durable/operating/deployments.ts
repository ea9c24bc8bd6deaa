import { beforeAll, onTestFinished } from 'vitest'
import { startBullWorker } from '../../../src/bullmq/index.js'
import { createStore, memoryStore, startWorker } from '../../../src/durable/index.js'
import { storageOf } from '../../../src/durable/store/create-store.js'
import { postgresStore } from '../../../src/stores/postgres/index.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { startPostgres } from '../../support/servers.js'
import { scratchFile, unfollowed, world } from '../../support/stores.js'

function sevenMethods(options) {
  const { listRuns: _, ...backend } = storageOf(memoryStore()).backend
  return createStore(backend, options)
}

/** For `describe.each`: each store with a worker, and a way to set one up. Its `worker` finds work only by polling. */
export function eachDeployment() {
  let postgres
  let count = 0
  beforeAll(async () => {
    postgres = await startPostgres()
    return postgres.stop
  }, 120_000)
  const onPostgres = (options) => postgresStore(postgres.url, { ...options, schema: `test${++count}` })
  const onBull = (options) => startBullWorker({ connection: postgres.url, queue: `queue${count}`, ...options })
  const setUp = (open, start) => (options) => {
    const here = world(undefined, open(options))
    const worker = (Flow, more) => {
      const started = start({ flows: [Flow].flat(), pollInterval: 5, clock: unfollowed(here.clock), ...more })
      onTestFinished(() => started.stop({ timeout: 0 }))
      return started
    }
    return { ...here, worker }
  }
  return [
    ['memory', setUp(memoryStore, startWorker)],
    ['a backend with seven methods', setUp(sevenMethods, startWorker)],
    ['SQLite', setUp((options) => sqliteStore(scratchFile(), options), startWorker)],
    ['Postgres', setUp(onPostgres, startWorker)],
    ['Postgres with BullMQ', setUp(onPostgres, onBull)],
  ]
}

export const named = (uniqueId, Flow) => Object.assign(Flow, { uniqueId })

/** A bank whose refunds fail until `isDown` is cleared. It notes the key of each call. */
export function flakyBank() {
  const bank = {
    isDown: true,
    calls: [],
    charge: Object.defineProperty(
      (context, flow) => {
        bank.calls.push(['charge', flow.idempotencyKey])
        context.receipt = flow.idempotencyKey
      },
      'name',
      { value: 'charge' },
    ),
    refund(context, flow) {
      bank.calls.push(['refund', flow.idempotencyKey, context.receipt])
      if (bank.isDown) throw new Error('The bank is down')
    },
    of: (kind) => bank.calls.filter(([one]) => one === kind).map(([, ...rest]) => rest),
  }
  return bank
}
