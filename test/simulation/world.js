import { Answers } from './answers.js'
import { Bank } from './bank.js'
import { Clients } from './clients.js'
import { Cluster } from './cluster.js'
import { Customers } from './customers.js'
import { Database } from './database.js'
import { Faults } from './faults.js'
import { LEASE } from './nodes.js'
import { Operator } from './operator.js'
import { Payouts } from './payouts.js'
import { hashOf, Random } from './random.js'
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

  /** One that `isCalm` has no faults, and repeats the `answers` of another. */
  constructor({ library, seed, save, features, flow, isCalm = false, answers = new Answers() }) {
    Object.assign(this, { library, seed, save, features, flow, isCalm, answers })
    this.random = new Random(~seed)
    this.isOperated = features.operator && !flow.isSteady && this.random.chance(0.5)
    this.customers = new Customers(this)
    this.payouts = new Payouts(this)
    this.bank = new Bank(this)
    this.database = new Database(this)
    this.cluster = new Cluster(this)
    this.faults = new Faults(this)
    this.clients = new Clients(this)
    this.operator = new Operator(this)
  }

  addRun(uid, isPoisoned) {
    const run = { uid, isPoisoned, places: new Map(), executions: [], leases: [], calls: [], signals: [] }
    run.failedWrites = 0
    run.prunedJobs = []
    run.succeededJobs = new Set()
    this.runs.set(uid, run)
    this.goes.push(run)
    return run
  }

  /** For a job, a page or an inner run, the run that it works for. */
  runOfRow(uid) {
    const row = this.database.rows.get(uid)
    return row?.parent ? row.run : (this.runs.get(uid) ?? this.payouts.callers.get(uid)?.place.run)
  }

  storeOn(backend, codec) {
    return this.library.createStore(backend, { lease: LEASE, codecs: this.flow.hasCustomer ? [codec] : [] })
  }

  /** Where the code at a place gets its answers from. In a steady flow they are the same each time. */
  answersAt({ name }, role = '') {
    const place = `${this.seed} ${role} ${name}`
    if (this.flow.isSteady) return new Random(hashOf(place))
    return this.isCalm ? this.answers.repeated(place) : this.answers.noted(place, this.random)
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

  /** `calm` is the world with no faults that the run was compared with. */
  breach(run, kind, detail, calm) {
    this.breaches.push({ run, kind, detail, calm })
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
    for (const run of named) run.wasRefused = true
    for (const run of named) run.refusal = { process, at: this.tick(), time }
  }

  rejected({ process, run }, error) {
    if (process.isDead) return
    this.errors.push({ error, process, run, at: this.tick() })
    if (error?.code === 'flow_changed') run.refusedBy = process.version
  }
}
