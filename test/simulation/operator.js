import { LEASE } from './flows.js'

const needsAttention = ({ stuck, rollbackErrors, inDoubt }) =>
  Boolean(stuck) || rollbackErrors.length + inDoubt.length > 0

/** Whoever is on call: lists the runs that need attention, retries them, and starts failed ones again. */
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
    this.world.faults.renew()
    for (let left = this.world.random.pick([1, 1, 2, 3]); left > 0; left--) this.#call(run, false)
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
    this.#call(run, true)
    if (random.chance(0.4)) this.#call(run, random.chance(0.5))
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

  /** All is calm, the bank takes every refund, and each run gets one more `retryRun`. */
  async mend() {
    const { world } = this
    if (world.random.chance(0.4)) return
    world.isMended = true
    for (const run of world.runs.values()) {
      if (!run.ending || !this.#isOwing(run)) continue
      const call = this.#call(run, false)
      for (let left = 100; call.isOpen && left > 0; left--) await world.scheduler.sleep(LEASE / 4)
      run.isMended = true
    }
  }

  /** Reads what each earlier go had come to when it was restarted. */
  async close() {
    for (const run of this.world.goes) if (run.rows) run.result = await this.#reader(run.rows).find(run.uid)
    await this.checkList()
  }

  /** Holds `listRuns` against `findRun`, on the rows of one moment. */
  async checkList() {
    const { world } = this
    const { find, list } = this.#reader(world.database.snapshot())
    const held = [...world.database.rows.values()].filter(({ mailbox }) => mailbox.includes('"isHeld"'))
    const listed = (await list()).runs.map(({ uid }) => uid)
    for (const run of world.runs.values()) {
      const result = await find(run.uid)
      const isNeeded = result !== undefined && needsAttention(result)
      if (isNeeded) world.saw('listed for attention')
      // A run that a process has, has died with or could not save is marked when it is next given back.
      const isUnsaved =
        result?.status === 'running' && !result.stuck && run.leases.some(({ isDisturbed }) => isDisturbed)
      const isUnderWay = isUnsaved || (held.some(({ uid }) => uid === run.uid) && !run.ending)
      if (listed.includes(run.uid) !== isNeeded && !(isNeeded && isUnderWay))
        world.breach(
          run,
          'attention list is wrong',
          `the run is ${result?.status}, and ${isNeeded ? 'not ' : ''}listed`,
        )
    }
  }

  #plansFor(run) {
    const row = this.world.database.rows.get(run.uid)
    const mayRestart = this.restartsLeft > 0 && ['failure', 'cancelled'].includes(row?.status)
    return [
      ...(this.retriesLeft > 0 && this.#isOwing(run) ? ['retry', 'retry'] : []),
      ...(mayRestart ? ['restart'] : []),
    ]
  }

  #isOwing({ executions }) {
    return executions.some(({ role, outcome }) => role === 'rollback' && outcome === 'threw')
  }

  #call(run, restart) {
    const send = (Flow) => Flow.retryRun(run.uid, { restart })
    return this.world.clients.call(run, 'retryRun', send, restart ? ' with restart' : '')
  }

  #reader(backend) {
    const { library, cluster } = this.world
    const { Flow } = cluster.processes.findLast((one) => one.Flow)
    const store = library.createStore(backend, { lease: LEASE })
    const find = (uid) => Flow.findRun(uid, { store }).catch((error) => this.world.hear(undefined, error))
    return { find, list: () => Flow.listRuns({ attention: true, store }) }
  }
}
