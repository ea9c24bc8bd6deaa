import { connect } from './connection.js'
import { paramsOf } from './contracts.js'
import { Customer, SURE_CODEC } from './customers.js'
import { NEVER } from './database.js'
import { LEASE } from './nodes.js'

const STORMY_ROUNDS = 60
const MOST_ROUNDS = 600

/** The people and services around the runs: they start them, signal them, cancel them, and look at them. */
export class Clients {
  redeployments = 0
  keptUntil = 0

  constructor(world) {
    this.world = world
    this.signalNames = world.flow.nodes
      .filter(({ kind, signal, job }) => kind === 'wait' && signal && signal !== 'never' && !job)
      .map(({ signal }) => signal)
    this.observer = world.storeOn(connect(world, { isObserver: true }), SURE_CODEC)
  }

  /** Attends to the runs until nothing is left to happen. Faults stop after a while. */
  async settle() {
    const { world } = this
    const { scheduler, database, cluster, faults, random } = world
    for (let round = 0, idle = 0; round < MOST_ROUNDS; round++) {
      await scheduler.sleep(round === 0 ? 1 : random.between(50, 400))
      if (round === STORMY_ROUNDS) faults.areOn = false
      if (this.isPruning) this.pruneUnderLiveRuns()
      if (round >= MOST_ROUNDS / 2 && round % 20 === 0) await this.#findUntoldRefusals()
      for (const run of world.runs.values()) await this.#attend(run)
      if (!cluster.isBusy) world.payouts.retryStuck()
      const isQuiet = !cluster.isBusy && world.inFlight === 0
      const { nextDue } = database
      idle = isQuiet && nextDue === NEVER ? idle + 1 : 0
      const isDone = (run) => run.ending && !run.hasStuckJob && !world.operator.hasPlansFor(run)
      if (idle > 0 && [...world.runs.values()].every(isDone)) break
      // A stuck run waits for a cancel, which comes by chance.
      if (idle > 20 && ![...world.runs.values()].some((run) => run.hasStuckJob || run.seen?.result?.stuck)) break
      const mayLeap = isQuiet && !this.#mayBeBetweenPutOffs()
      if (mayLeap && nextDue < NEVER && nextDue > scheduler.now + 3 * LEASE) scheduler.now = nextDue
    }
    faults.areOn = false
    world.customers.downUntil = 0
    world.isSettled = !cluster.isBusy && database.nextDue === NEVER
    await scheduler.sleep(50)
    while (cluster.serving.length === 0) await scheduler.sleep(LEASE)
    if (world.isOperated && world.isSettled) await world.operator.mend()
    for (const run of world.runs.values()) run.result = await this.#find(run)
    await world.payouts.close(this.observer)
    if (world.features.operator && !world.isCalm) await world.operator.close()
  }

  /** Lets the processes finish what a call has left them. */
  async rest() {
    const { scheduler, cluster, database } = this.world
    const isAtRest = () => !cluster.isBusy && this.world.inFlight === 0 && database.nextDue === NEVER
    for (let left = 200; left > 0 && !isAtRest(); left--) await scheduler.sleep(LEASE / 2)
  }

  cancel(run) {
    this.call(run, 'cancelRun', (Flow, options) => Flow.cancelRun(run.uid, options))
  }

  signalEarly(run) {
    if (this.signalNames.length === 0) return
    const { random } = this.world
    for (let left = random.pick([1, 1, 2, 6]); left > 0; left--) this.#signal(run, random.pick(this.signalNames))
  }

  /** The run is busy at its wait. */
  signalMeanwhile(run, name) {
    if (!this.world.flow.isSteady && !run.mayRestart) this.#signal(run, name)
  }

  signalAgain(run) {
    const signal = this.world.random.pick(run.signals.filter(({ hasId }) => hasId))
    if (signal) this.#deliver(run, signal)
  }

  /**
   * From here on, in each round. The released `prune` takes any finished row, which must do no harm to a live run. An inner
   * run is kept: pruned, it would start again when its step is repeated.
   */
  pruneUnderLiveRuns() {
    const { database, runs } = this.world
    this.isPruning = true
    if (![...runs.values()].some(({ ending }) => ending) && database.prune({}, { flow: 'Order', age: 0 }) > 0)
      this.world.saw('rows pruned')
  }

  /** A process holds no lease on its way from one put-off step to the next. */
  #mayBeBetweenPutOffs() {
    const { flow, database, scheduler } = this.world
    const isFresh = ({ updatedAt }) => updatedAt > scheduler.now - 100
    return flow.nodes.some(({ isPutOff }) => isPutOff) && [...database.rows.values()].some(isFresh)
  }

  async #attend(run) {
    const { world } = this
    const { database, random, cluster } = world
    const row = database.rows.get(run.uid)
    const isCalling = run.calls.some(({ isOpen, process }) => isOpen && !process.isDead)
    if (isCalling || cluster.serving.length === 0) return
    // A job may outlive its run.
    if (run.ending) return run.refusedBy === undefined ? this.#attendEnded(run) : this.#answerRefusal(run)
    if (!row || (world.faults.areOn && random.chance(0.01))) return this.#start(run)
    if (run.refusedBy !== undefined) return this.#answerRefusal(run)
    const unsent = run.signals.find(({ hasId, delivery }) => hasId && !delivery)
    // A run that has been given up waits for a person, and not for the signal. One with a failing codec is listed before that.
    if (unsent && !(row.wakeAt >= NEVER) && !run.hasCodecFailed) return this.#deliver(run, unsent)
    if (row.leasedUntil !== null) return
    if (run.seen?.revision !== row.revision) {
      if (world.isOperated) await world.operator.checkList()
      run.seen = { revision: row.revision, result: await this.#find(run) }
    }
    const { stuck, waitingFor = [], rollbackErrors = [] } = run.seen.result ?? {}
    if (stuck) {
      if (!run.stuck) world.note(undefined, run, `is stuck: ${stuck.code}`)
      run.stuck ??= { ...stuck, at: world.tick() }
      world.customers.noteListed(run)
      if (world.flow.isSteady || world.operator.mayRetry()) world.operator.retry(run)
      else if (random.chance(0.4)) this.cancel(run)
      return
    }
    if (unsent) return this.#deliver(run, unsent)
    if (rollbackErrors.length > 0 && world.operator.retriesLeft > 0) {
      world.operator.retry(run)
      // Otherwise a signal races it.
      if (random.chance(0.5)) return
    }
    const name = waitingFor.find((one) => this.signalNames.includes(one))
    if (!name || isOwed(run, name)) return
    if (world.flow.hasDecoys && random.chance(0.4)) this.#sendDecoy(run, name)
    else if (world.flow.isSteady || random.chance(0.7)) this.#signal(run, name)
  }

  /** Nothing can cancel a job of such a run, so one that is stuck on its codec gets its record back. */
  async #attendEnded(run) {
    const { customers, operator, random } = this.world
    const result = run.hasCodecFailed ? await this.#find(run) : undefined
    run.hasStuckJob = result?.stuck?.code === 'codec_failed'
    if (!run.hasStuckJob) return operator.attend(run)
    customers.noteListed(run)
    if (!random.chance(0.2)) return
    customers.restore(run)
    operator.retry(run)
  }

  /** A worker may die between listing a job that it refuses and telling `onError`. In the end, a person sees it in the list. */
  async #findUntoldRefusals() {
    const { database, cluster } = this.world
    for (const { uid, parent, refusedIn } of [...database.rows.values()]) {
      if (parent === null || !refusedIn?.isDead) continue
      const run = this.world.runOfRow(uid)
      if ((await this.#find(run))?.stuck?.code === 'flow_changed') run.refusedBy = cluster.version
    }
  }

  /** A run that today's code refuses is cancelled, or gets the other code back. */
  async #answerRefusal(run) {
    const { cluster, random, database, scheduler, operator } = this.world
    if (run.refusal) await operator.checkRefused(run)
    const version = run.refusedBy
    run.refusedBy = undefined
    if (database.rows.get(run.uid).status === 'running' && random.chance(0.3)) this.cancel(run)
    else if (version === cluster.version && scheduler.now >= this.keptUntil) {
      // Two rows may each need another version. Each version then stays until a worker has tried them both again.
      if (++this.redeployments > 4) this.keptUntil = scheduler.now + 70_000
      cluster.deploy()
    }
  }

  #find(run) {
    const { Flow } = this.world.cluster.serving[0] ?? {}
    return Flow?.findRun(run.uid, { store: this.observer }).catch((error) => this.world.hear(undefined, error))
  }

  #start(run) {
    const { isOperated, random, scheduler, flow } = this.world
    const { uid } = run
    const params = { ...paramsOf(flow.nodes), ...(flow.hasCustomer && { customer: new Customer(uid) }) }
    if (!isOperated || random.chance(0.35))
      return this.call(run, 'perform', (Flow, options) => Flow.perform(params, { ...options, uid }))
    const wait = random.pick([0, 0, 300, 2500])
    const dueTime = scheduler.now + wait
    const delay = wait === 0 ? undefined : random.pick([wait, new Date(dueTime)])
    const send = (Flow, options) => Flow.performLater(params, { ...options, uid, delay })
    Object.assign(this.call(run, 'performLater', send, wait ? ` in ${wait} ms` : '') ?? {}, { dueTime })
    if (wait > 0 && random.chance(0.15))
      scheduler.after(100, () => (random.chance(0.5) ? this.cancel(run) : this.signalEarly(run)))
  }

  #signal(run, name) {
    const { world } = this
    const signal = {
      id: `${name}#${run.signals.filter((one) => one.name === name).length + 1}`,
      name,
      hasId: world.flow.isSteady || world.random.chance(0.7),
      sentAt: world.tick(),
      sentTime: world.scheduler.now,
      queued: 0,
    }
    run.signals.push(signal)
    this.#deliver(run, signal)
  }

  /** A signal that the wait's condition refuses. */
  #sendDecoy(run, name) {
    const send = (Flow, options) => Flow.resume(run.uid, name, { signal: 'decoy', padding: '' }, options)
    this.call(run, 'resume', send, ` a decoy of ${name}`)
  }

  #deliver(run, signal) {
    const { world } = this
    const { id, name, hasId } = signal
    const payload = { signal: id, padding: '.'.repeat(world.flow.padding) }
    const send = async (Flow, options) => {
      const result = await Flow.resume(run.uid, name, payload, hasId ? { ...options, deliveryId: id } : options).catch(
        (error) => {
          signal.hasRejected = true
          // Sending it again would only take the stuck run up again.
          if (error.code === 'unserialisable') signal.delivery ??= 'refused'
          throw error
        },
      )
      if (signal.delivery === undefined || signal.delivery === 'late') {
        Object.assign(signal, { delivery: result.delivery, answeredAt: world.tick(), time: world.scheduler.now })
      }
      if (result.delivery === 'queued') signal.queued++
      world.saw(`signal ${result.delivery}`)
      return result
    }
    this.call(run, 'resume', send, ` ${id}${hasId ? '' : ' with no deliveryId'}`)
  }

  call(run, verb, send, detail = '') {
    const { world } = this
    const process = world.random.pick(world.cluster.serving)
    if (!process) return
    const call = { run, verb, process, isOpen: true, at: world.tick(), time: world.scheduler.now }
    const close = (text, fields) => {
      if (process.isDead) return
      process.busy--
      Object.assign(call, fields, { isOpen: false })
      if (call.isCarried) call.result = undefined
      world.note(process, run, `${verb}${detail} ${text}`)
    }
    const begin = () => {
      world.note(process, run, `calls ${verb}${detail}`)
      send(process.Flow, { store: process.store }, process).then(
        (result) => close(`returns ${[result?.status, result?.delivery].filter(Boolean).join(', ')}`, { result }),
        (error) => {
          close(`rejects: ${error.code ?? error.message}`, { error })
          world.rejected(call, error)
        },
      )
    }
    run.calls.push(call)
    process.busy++
    world.scheduler.after(world.random.between(0, 3), begin, process, call)
    return call
  }
}

/** Whether the run has accepted a signal of this name that no step has seen yet. */
export function isOwed(run, name) {
  return run.signals.some(
    ({ id, name: own, delivery }) =>
      own === name &&
      (delivery === 'applied' || delivery === 'queued') &&
      !run.executions.some(({ signal }) => signal === id),
  )
}
