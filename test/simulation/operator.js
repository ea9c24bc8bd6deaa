import { checkList, checkRefusedIsListed, checkSettled } from './checks/attention.js'
import { failedJobsOf } from './checks/facts.js'
import { SURE_CODEC } from './customers.js'
import { LEASE } from './nodes.js'

/** Whoever is on call: lists the runs that need attention, retries or settles them, and starts failed ones again. */
export class Operator {
  constructor(world) {
    const { isOperated, random } = world
    this.world = world
    /** It refuses any refund, most of the time. */
    this.hasBadBank = isOperated && random.chance(0.4)
    this.retriesLeft = isOperated ? random.pick([0, 2, 3, 5]) : 0
    this.restartsLeft = isOperated ? random.pick([0, 0, 1, 2]) : 0
  }

  mayRetry() {
    return this.retriesLeft > 0 && this.world.random.chance(0.6)
  }

  retry(run) {
    this.retriesLeft--
    // A signal with no id was taken back when the run got stuck, so this pass stops at its wait, short of the last one.
    if (run.signals.some(({ hasId, delivery }) => !hasId && delivery === 'refused')) run.hasDiverged = true
    if (!this.world.flow.isSteady) this.world.faults.renew()
    for (let left = this.world.random.pick([1, 1, 2, 3]); left > 0; left--) this.#call(run)
  }

  hasPlansFor(run) {
    return this.#plansFor(run).length > 0
  }

  /** For a run that has ended, and that no call is at. */
  attend(run) {
    const { random, faults } = this.world
    const plan = random.pick(this.#plansFor(run))
    if (plan === 'retry') this.retry(run)
    if (plan !== 'restart') return
    this.restartsLeft--
    run.mayRestart = true
    faults.renew()
    this.#call(run, { restart: true })
    if (random.chance(0.4)) this.#call(run, { restart: random.chance(0.5) })
  }

  /** The row of an ended run is about to be taken for a new go, which the checks see as a run of its own. */
  onRestart({ cause }, uid) {
    const { world } = this
    const old = world.runs.get(uid)
    const run = world.addRun(uid, old.isPoisoned)
    Object.assign(old, { restartedAt: world.tick(), rows: world.database.snapshot() })
    run.earlier = old
    for (const call of old.calls.filter((one) => one.verb === 'retryRun' && (one.isOpen || one === cause))) {
      // What another call returns may be of either go.
      call.isCarried = call !== cause
      old.calls.splice(old.calls.indexOf(call), 1)
      run.calls.push(Object.assign(call, { run }))
    }
    world.saw('restart')
    world.note(undefined, run, 'starts again')
  }

  /** All is calm, the bank takes every refund, no job goes wrong, and each run gets one more `retryRun`. */
  async mend() {
    const { world } = this
    if (world.random.chance(0.4)) return
    world.isMended = true
    for (const run of world.runs.values()) {
      if (!run.ending || !this.#isOwing(run)) continue
      const at = world.tick()
      world.customers.restore(run)
      await this.#see(this.#call(run))
      await world.clients.rest()
      run.mendedAt = at
    }
  }

  /** Reads what each earlier go had come to when it was restarted. */
  async close() {
    for (const run of this.world.goes) if (run.rows) run.result = await this.#reader(run.rows).find(run.uid)
    for (const run of this.world.goes) {
      if (run.rows) run.isListed = (await this.#reader(run.rows).list()).includes(run.uid)
    }
    await this.checkList()
  }

  checkList() {
    return checkList(this.world, this.#reader(this.world.database.snapshot()))
  }

  checkRefused(run) {
    return checkRefusedIsListed(run, this.world, this.#reader(this.world.database.snapshot()))
  }

  /** A person has dealt with what the ended runs list, and says so until the call returns. */
  async settle() {
    const { world } = this
    for (const run of world.runs.values()) {
      if (run.result.inDoubt.length + run.result.rollbackErrors.length === 0) continue
      const since = world.tick()
      world.faults.renewForOneCall()
      let call
      for (let left = 10; left > 0 && !call?.result; left--) {
        await world.clients.rest()
        call = await this.#see(this.#call(run, { settled: true }))
      }
      world.faults.areOn = false
      await world.clients.rest()
      await checkSettled(run, world, this.#reader(world.database.snapshot()), { call, since })
    }
  }

  async #see(call) {
    for (let left = 1000; call.isOpen && !call.process.isDead && left > 0; left--)
      await this.world.scheduler.sleep(LEASE / 10)
    return call
  }

  #plansFor(run) {
    const row = this.world.database.rows.get(run.uid)
    const mayRestart = this.restartsLeft > 0 && ['failure', 'cancelled'].includes(row?.status)
    return [
      ...(this.retriesLeft > 0 && this.#isOwing(run) ? ['retry', 'retry'] : []),
      ...(mayRestart ? ['restart'] : []),
    ]
  }

  #isOwing(run) {
    const hasFailedRefund = run.executions.some(({ role, outcome }) => role === 'rollback' && outcome === 'threw')
    return hasFailedRefund || failedJobsOf(run).length > 0
  }

  #call(run, given = {}) {
    const send = (Flow, options) => Flow.retryRun(run.uid, { ...options, ...given })
    const option = Object.keys(given).find((name) => given[name])
    return this.world.clients.call(run, 'retryRun', send, option ? ` with ${option}` : '')
  }

  #reader(backend) {
    const { Flow } = this.world.cluster.processes.findLast((one) => one.Flow)
    const store = this.world.storeOn(backend, SURE_CODEC)
    const find = (uid) => Flow.findRun(uid, { store }).catch((error) => this.world.hear(undefined, error))
    const list = async () => (await Flow.listRuns({ attention: true, store })).runs.map(({ uid }) => uid)
    return { find, list }
  }
}
