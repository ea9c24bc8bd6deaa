// Flows that move money, in a process that does what its parent asks over IPC. Its settings are its one argument.
// Each effect appends its name and key to a shared log. `at` gives the faults that follow an effect in this process.
import { appendFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { Interactor } from 'ni-flow'

const { source, name, save, lease = '30s', at = {}, byCard } = JSON.parse(process.argv[2])
const isPostgres = source.startsWith('postgres')
const store = isPostgres
  ? (await import('ni-flow/postgres')).postgresStore(source, { lease, schema: name })
  : (await import('ni-flow/sqlite')).sqliteStore(source, { lease })

const record = (file, entry) => appendFileSync(file, `${JSON.stringify(entry)}\n`)

const FAULTS = {
  kill: () => process.kill(process.pid, 'SIGKILL'),
  freeze: () => process.kill(process.pid, 'SIGSTOP'),
  hang: () => new Promise(() => {}),
  dawdle: () => setTimeout(300),
  throw() {
    throw new Error('The carrier is down')
  },
}

function effect(name) {
  async function step(_, flow) {
    record('effects', { name, key: flow.idempotencyKey })
    for (const fault of at[name] ?? []) {
      // A process that wakes from a freeze goes straight on, before any timer of its lease.
      const pending = FAULTS[fault]()
      if (pending instanceof Promise) await pending
    }
  }
  return Object.defineProperty(step, 'name', { value: name })
}

class Charge extends Interactor {
  perform() {
    return effect('charge')(this.context, this.flow)
  }
  rollback() {
    return effect('refund')(this.context, this.flow)
  }
}

const App = Interactor.configure({
  store,
  onError: (error) => record('errors', error.code ?? error.message),
  ...(save === 'steps' && { save }),
})

const flows = {
  Order: class Order extends App {
    static perform = this.action(Charge)
      .waitFor('paid')
      .then(effect('book carrier'))
      .then(effect('ship'))
      .failure(effect('apologise'))
      .rescueFrom(() => {})
  },
  Express: class Express extends App {
    static perform = this.action(Charge)
      .then(effect('pack'))
      .branch('review', { when: (context) => context.isLarge }, (chain) => chain.waitFor('approved'))
      .then(effect('ship'))
  },
  Choice: class Choice extends App {
    static perform = this.action()
      .branch(Charge, { when: () => byCard, otherwise: effect('invoice') })
      .then(effect('pack'))
      .waitFor('collected')
  },
  ShipLater: class ShipLater extends App {
    static perform = this.action(Charge).async(effect('ship'), { durable: true }).waitFor('delivered')
  },
  ChargeLater: class ChargeLater extends App {
    static perform = this.action()
      .async(Charge, { continueFrom: 'charged' })
      .waitFor('charged')
      .waitFor('refused')
      .fail('Out of stock')
  },
  Poison: class Poison extends App {
    static perform = this.action(Charge).sleep(1).then(effect('poison'))
  },
  HealthyRun: class HealthyRun extends App {
    static perform = this.action().sleep(1).then(effect('healthy'))
  },
  HealthyJob: class HealthyJob extends App {
    static perform = this.action().async(effect('healthy'), { continueFrom: 'done' }).waitFor('done')
  },
}

let worker
const COMMANDS = {
  perform: (flow, uid) => flows[flow].perform({}, { uid }),
  resume: (flow, uid, signal) => flows[flow].resume(uid, signal),
  cancelRun: (flow, uid) => flows[flow].cancelRun(uid),
  findRun: (flow, uid) => flows[flow].findRun(uid),
  async work(more) {
    const options = { flows: Object.values(flows), pollInterval: 50, ...more }
    worker = isPostgres
      ? (await import('ni-flow/bullmq')).startBullWorker({ ...options, connection: source, queue: name })
      : (await import('ni-flow/durable')).startWorker(options)
  },
  stop: () => worker.stop(),
}

process.on('message', async ([command, ...args]) => {
  try {
    const { status, waitingFor, stuck, inDoubt, rollbackErrors } = (await COMMANDS[command](...args)) ?? {}
    process.send({ status, waitingFor, stuck, inDoubt, rollbackErrors })
  } catch (error) {
    process.send({ rejected: error.code ?? error.message })
  }
})
process.on('disconnect', () => process.exit())
process.send('ready')
