import { defineFlow } from './classes.js'
import { connect } from './connection.js'
import { MOST_STEADY_FAULTS } from './faults.js'
import { LEASE } from './nodes.js'

/** The simulated processes. Each has its own store, classes and worker, and one that dies is replaced. */
export class Cluster {
  /** The version of the flow that a new process gets. */
  version = 0
  processes = []
  #code = []

  constructor(world) {
    this.world = world
    // A run that is compared has more attempts than faults, since a job that uses them up is given up.
    this.attempts = world.flow.isSteady ? MOST_STEADY_FAULTS + 1 : world.random.between(2, 4)
    this.concurrency = world.random.pick([1, 3, 10])
  }

  /** Those that take calls. */
  get serving() {
    return this.processes.filter(({ isDead, isRetired, Flow }) => Flow && !isDead && !isRetired)
  }

  get isBusy() {
    const { now } = this.world.scheduler
    return this.processes.some(
      ({ isDead, busy, frozenUntil, cutOffUntil, slowUntil, Flow }) =>
        !isDead && (busy > 0 || !Flow || Math.max(frozenUntil, cutOffUntil, slowUntil) >= now),
    )
  }

  start(delay = 0) {
    const { world, attempts, concurrency } = this
    const { scheduler, library, random } = world
    const name = `p${this.processes.length + 1}`
    const process = {
      name,
      startedAt: scheduler.now,
      busy: 0,
      frozenUntil: 0,
      cutOffUntil: 0,
      slowUntil: 0,
      isDead: false,
    }
    this.processes.push(process)
    const boot = () => {
      process.version = this.version
      this.#code[this.version] ??= defineFlow(world, this.version)
      const { Flow, Payout } = this.#code[this.version]
      const store = world.storeOn(connect(world, process), world.customers.codec)
      Object.assign(process, { Flow, Payout, store })
      const pollInterval = random.between(150, 450)
      const retry = { attempts, delay: 50 }
      process.worker = library.startWorker({
        flows: Payout ? [Flow, Payout] : [Flow],
        store,
        pollInterval,
        concurrency,
        retry,
      })
    }
    scheduler.after(delay, boot, process, null)
  }

  kill(process) {
    if (process.isDead) return
    this.world.disturb(process, this.world.scheduler.current.cause)
    process.isDead = true
    if (!process.isRetired) this.start(this.world.random.between(10, LEASE))
  }

  /** A step takes its process down, and with it whatever else runs there. */
  poison(process, execution) {
    this.world.saw('deadly step')
    this.world.note(process, undefined, `is killed by ${execution.place.name} of ${execution.place.run.uid}`)
    execution.hasKilled = true
    execution.killedAt = this.world.tick()
    process.killer = execution
    this.kill(process)
  }

  /** Replaces a process, whose worker is told to stop after `delay`. */
  stop(process, timeout, delay) {
    if (process.isRetired || process.isDead) return
    const { world } = this
    process.isRetired = true
    const stop = () => {
      world.note(process, undefined, `stops its worker${timeout === undefined ? '' : ` within ${timeout} ms`}`)
      this.#stopWorker(process, timeout)
    }
    world.scheduler.after(delay, stop, process, null)
    this.start(world.random.between(0, 100))
  }

  #stopWorker(process, timeout) {
    const { world } = this
    const { scheduler } = world
    const stop = { at: world.tick(), time: scheduler.now, timeout }
    process.stop = stop
    // Just before the worker's own timer, and just after it.
    const note = (field) => scheduler.after(Math.max(timeout, 1), () => Object.assign(stop, { [field]: world.tick() }))
    if (timeout !== undefined) note('dueAt')
    const stopping = timeout === undefined ? process.worker.stop() : process.worker.stop({ timeout })
    if (timeout !== undefined) note('abortedAt')
    stopping.then(() => {
      const leased = [...world.database.rows.values()].filter(({ leasedUntil }) => leasedUntil > scheduler.now)
      const left = leased.map(({ lease }) => lease).filter((one) => one?.process === process && one.isOfWorker)
      Object.assign(stop, { endedAt: world.tick(), endTime: scheduler.now, left })
      world.note(process, undefined, 'has stopped its worker')
    })
  }

  /** Rolls the other version out. Each old process is killed, or stops its worker and finishes what it has. */
  deploy() {
    const { world } = this
    const { scheduler, random } = world
    this.version = 1 - this.version
    this.#announce()
    for (const process of this.serving) {
      process.isRetired = true
      const delay = random.pick([0, 0, 20, LEASE])
      const isDoomed = world.faults.areOn && random.chance(0.5)
      const retire = () => {
        const isKilled = isDoomed && !process.isSpared
        world.note(process, undefined, isKilled ? 'is killed by the deployment' : 'stops its worker')
        if (isKilled) this.kill(process)
        else this.#stopWorker(process)
      }
      scheduler.after(delay, retire, process, null)
      this.start(random.between(0, delay))
    }
  }

  #announce() {
    const { world } = this
    const { change, renamed } = world.flow
    if (!change) {
      world.saw('code renamed')
      return world.note(undefined, undefined, `a deployment changes the code of ${renamed.map(({ name }) => name)}`)
    }
    world.hasChangedSteps = true
    if (change.isRenamed) return world.note(undefined, undefined, `a deployment renames ${change.name}`)
    const isAdded = change.version === this.version
    world.note(undefined, undefined, `a deployment ${isAdded ? 'adds' : 'removes'} ${change.name}`)
    world.saw(isAdded ? 'step added' : 'step removed')
  }
}
