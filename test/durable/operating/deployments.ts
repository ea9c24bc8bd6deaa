import { onTestFinished } from 'vitest'
import { startBullWorker } from '../../../src/bullmq/index.js'
import { createStore, memoryStore, startWorker } from '../../../src/durable/index.js'
import { storageOf } from '../../../src/durable/store/create-store.js'
import { openPostgres, openSqlite, postgresUrl, withPostgres } from '../../support/each-store.js'
import { uniqueName } from '../../support/servers.js'
import { unfollowed, world } from '../../support/stores.js'

function sevenMethods(options) {
  const { listRuns: _, ...backend } = storageOf(memoryStore()).backend
  return createStore(backend, options)
}

/** The workers of one test share a queue. */
function bullWorkers() {
  const queue = uniqueName('queue')
  return (options) => startBullWorker({ connection: postgresUrl, queue, ...options })
}

/** For `describe.each`: each store with a worker, and a way to set one up. Its `worker` finds work only by polling. */
export function eachDeployment() {
  const setUp =
    (open, workers = () => startWorker) =>
    (options) => {
      const start = workers()
      const here = world(undefined, open(options))
      const worker = (Flow, more) => {
        const started = start({ flows: [Flow].flat(), pollInterval: 5, clock: unfollowed(here.clock), ...more })
        onTestFinished(() => started.stop({ timeout: 0 }))
        return started
      }
      return { ...here, worker }
    }
  return [
    ['memory', setUp(memoryStore)],
    ['a backend with seven methods', setUp(sevenMethods)],
    ['SQLite', setUp(openSqlite)],
    ...withPostgres(['Postgres', setUp(openPostgres)], ['Postgres with BullMQ', setUp(openPostgres, bullWorkers)]),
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
