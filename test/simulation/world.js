import { Bank } from './bank.js'
import { Clients } from './clients.js'
import { Cluster } from './cluster.js'
import { Database } from './database.js'
import { Faults } from './faults.js'
import { randomFlow } from './flows.js'
import { Operator } from './operator.js'
import { Random } from './random.js'
import { Scheduler } from './scheduler.js'

/** Everything in one schedule, and the record of what happened in it. */
export class World {
  scheduler = new Scheduler()
  /** By uid. A restart puts a new one in the place of the old. */
  runs = new Map()
  /** The runs, and those that a restart has replaced. */
  goes = []
  events = []
  breaches = []
  /** What `onError` heard, and what calls rejected with. */
  errors = []
  /** The kinds of fault, feature and ending that occurred. */
  seen = new Set()
  /** Requests that are on their way to the database. */
  inFlight = 0
  #ticks = 0
  #aliases = new Map()

  constructor(library, seed, save) {
    this.library = library
    this.seed = seed
    this.save = save
    // Even seeds keep to what 1.0 has, so they give the same flow on every build.
    this.flow = randomFlow(new Random(seed), save, seed % 2 === 1 && !library.isReleased)
    this.random = new Random(~seed)
    this.isOperated = !library.isReleased && this.random.chance(0.5)
    this.bank = new Bank(this)
    this.database = new Database(this)
    this.cluster = new Cluster(this)
    this.faults = new Faults(this)
    this.clients = new Clients(this)
    this.operator = new Operator(this)
  }

  addRun(uid, isPoisoned) {
    const run = { uid, isPoisoned, places: new Map(), executions: [], leases: [], calls: [], signals: [] }
    this.runs.set(uid, run)
    this.goes.push(run)
    return run
  }

  runOfRow(uid) {
    const row = this.database.rows.get(uid)
    return row?.parent ? row.run : this.runs.get(uid)
  }

  /** The order of things, which is finer than the time. Fields named `at` or `…At` hold it. */
  tick() {
    return ++this.#ticks
  }

  saw(kind) {
    this.seen.add(kind)
    return true
  }

  /** A short name for a key or a uid, which does not depend on how the library makes them. */
  alias(text, prefix = 'k') {
    if (!this.#aliases.has(text)) this.#aliases.set(text, `${prefix}${this.#aliases.size + 1}`)
    return this.#aliases.get(text)
  }

  note(process, run, text) {
    this.events.push({ time: this.scheduler.now, process, run, text })
  }

  tell({ process, place, role }, text) {
    const prefix = role === 'rollback' ? 'rollback of ' : place.node.at.handler ? 'handler ' : ''
    this.note(process, place.run, `${prefix}${place.name} ${text}`)
  }

  breach(run, kind, detail) {
    this.breaches.push({ run, kind, detail })
  }

  /** Marks the leases that a fault of this process may have cut short. */
  disturb(process, cause) {
    for (const { leases } of this.goes) {
      for (const lease of leases) {
        if (
          lease.process === process &&
          (lease === cause || !lease.isReleased || lease.writes.at(-1).answeredAt === Infinity)
        ) {
          lease.isDisturbed = true
        }
      }
    }
  }

  hear(process, error) {
    if (process?.isDead) return
    const { now: time, current } = this.scheduler
    this.errors.push({ error, process, run: current.cause?.run, isReported: true, time, at: this.tick() })
    if (error?.code === 'store_failed') return
    this.note(process, this.scheduler.current.cause?.run, `onError hears: ${error?.code ?? error?.message}`)
    if (error?.code !== 'flow_changed') return
    const named = [...this.runs.values()].filter(({ uid }) => error.message.includes(uid))
    for (const run of named.length > 0 ? named : this.runs.values()) run.refusedBy = process?.version
  }

  rejected({ process, run }, error) {
    if (process.isDead) return
    this.errors.push({ error, process, run, at: this.tick() })
    if (error?.code === 'flow_changed') run.refusedBy = process.version
  }
}
