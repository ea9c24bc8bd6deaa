import { LEASE } from './nodes.js'

export const MOST_STEADY_FAULTS = 3

const ANYWHERE = { crash: 6, stall: 2.5, 'cut-off': 1.5, 'repeated signal': 1, prune: 1.5 }
/** These change how a run should end, so one that is compared gets none. */
const MEDDLING = { cancel: 2, 'early signal': 1 }
const AT_WRITE = { 'failed write': 3, 'unanswered write': 3, 'late write': 2, 'slow answer': 1 }
const AT_READ = { 'failed read': 3, 'slow answer': 2 }

const OPERATED = { stop: 1.5, 'stop with a timeout': 5 }

const OF_CODEC = { 'codec outage': 8, 'record deleted': 6 }

export const FAULTS = Object.keys({ ...ANYWHERE, ...MEDDLING, ...OF_CODEC, ...OPERATED, ...AT_WRITE, ...AT_READ })

/** Decides which store calls and step boundaries are struck, and by what. */
export class Faults {
  constructor(world) {
    this.world = world
    const { flow, random, isCalm } = world
    const counts = flow.isSteady ? [1, 1, 2, 2, MOST_STEADY_FAULTS] : [0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 6]
    this.areOn = !isCalm
    this.left = isCalm ? 0 : random.pick(counts)
    this.isPlain = flow.isSteady
    this.mayStop = world.isOperated || flow.isSteady
    this.deploys = flow.renamed.length > 0 || flow.change?.isRenamed || (flow.change && random.chance(0.3)) ? 8 : 0
    this.countdown = random.between(0, random.pick(flow.isSteady ? [8, 16, 25] : [8, 16, 35]))
  }

  /** Returns the fault, if any. What it does to the call itself is left to the connection. */
  atStoreCall(process, run, method, isWrite) {
    if (process.isSpared || !this.#isDue()) return undefined
    return this.#strike(process, run, isWrite ? AT_WRITE : AT_READ, `at a store ${method}`)
  }

  atStep({ process, place, role }) {
    // A recovery is over in a few steps, and would seldom be struck.
    const { fallbacks, retries } = place.node.at
    if (fallbacks.length > 0 || (role === 'rollback' && retries.at(-1)?.kind === 'recover')) this.countdown -= 4
    // So is the moment between a commit and its save.
    if (role === 'transaction') this.countdown -= 8
    if (process.isDead || process.isSpared || !this.#isDue()) return undefined
    if (role === 'rollback') this.world.saw('fault in a rollback')
    if (place.node.at.handler) this.world.saw('fault in a handler')
    return this.#strike(process, place.run, {}, `in ${role === 'rollback' ? 'the rollback of ' : ''}${place.name}`)
  }

  /** A step with `rollbackOn: 'start'` is about to pay. Its process stalls, and another rolls the run back meanwhile. */
  beforeEagerRequest({ process, place: { run } }) {
    const { random, scheduler, cluster, clients } = this.world
    const hasOther = cluster.serving.some((other) => other !== process)
    if (!this.areOn || this.isPlain || this.left === 0 || run.mayRestart || !hasOther || !random.chance(0.15)) return
    this.left--
    this.world.note(process, undefined, `FAULT before a request of ${run.uid}: stall, and a cancel`)
    process.frozenUntil = Math.max(process.frozenUntil, scheduler.now + 2.5 * LEASE)
    process.slowUntil = Math.max(process.slowUntil, process.frozenUntil)
    this.world.disturb(process, scheduler.current.cause)
    clients.cancel(run)
  }

  /** A step is about to throw. The delay before its next attempt has no store call and no step to strike at. */
  atAttempt({ process, place: { node }, lease }) {
    const { random, cluster } = this.world
    const isRetried = node.attempts || node.at.retries.some(({ attempts }) => attempts)
    if (!this.mayStop || !this.areOn || !isRetried || lease?.call || !random.chance(0.4)) return
    cluster.stop(process, random.pick([undefined, undefined, 0, 50]), random.between(0, 30))
  }

  /** Brings some more, for work that begins when the others are used up. */
  renew() {
    this.left += this.world.random.pick([0, 1, 1, 2])
    this.countdown = this.world.random.between(0, 8)
  }

  /** Brings back the faults of processes and of the store, for one call on a run that has ended. */
  renewForOneCall() {
    Object.assign(this, { areOn: true, isPlain: true, deploys: 0, left: this.world.random.between(0, 1) })
    this.countdown = this.world.random.between(0, 2)
  }

  #isDue() {
    if (!this.areOn || this.left === 0 || this.countdown-- > 0) return false
    this.left--
    // Often soon, so that the recovery from one fault meets the next.
    this.countdown = this.world.random.between(0, this.world.random.pick([4, 12, 30]))
    return true
  }

  #strike(process, run, local, where) {
    const { world } = this
    const { random, scheduler, cluster, clients, customers, flow } = world
    const fault = random.weighted({
      ...ANYWHERE,
      ...(!this.isPlain && MEDDLING),
      ...(this.mayStop && OPERATED),
      ...(flow.hasCustomer && !this.isPlain && OF_CODEC),
      ...local,
      deployment: this.deploys,
    })
    const until = scheduler.now + random.between(LEASE / 2, 3 * LEASE)
    world.saw(fault)
    this.hasStruck = true
    this.lastTime = scheduler.now
    world.note(process, undefined, `FAULT ${where} of ${run.uid}: ${fault}`)
    if (fault === 'crash') cluster.kill(process)
    if (fault === 'stall') process.frozenUntil = Math.max(process.frozenUntil, until)
    if (fault === 'cut-off') Object.assign(process, { cutOffUntil: until, hangs: random.chance(0.5) })
    if (fault === 'stall' || fault === 'cut-off') world.disturb(process, scheduler.current.cause)
    if (fault === 'stall' || fault === 'cut-off' || fault === 'slow answer')
      process.slowUntil = Math.max(process.slowUntil, fault === 'slow answer' ? scheduler.now + 2 * LEASE : until)
    if (fault === 'codec outage') customers.downUntil = until
    if (fault === 'record deleted') customers.delete(run)
    if (fault === 'stop') cluster.stop(process, undefined, random.between(0, 10))
    if (fault === 'stop with a timeout') cluster.stop(process, random.pick([0, 0, 5, 50]), random.between(0, 3))
    // It is not known which go such a call would reach.
    if (run.mayRestart && ['cancel', 'early signal', 'repeated signal'].includes(fault)) return undefined
    if (fault === 'cancel') clients.cancel(run)
    if (fault === 'early signal') clients.signalEarly(run)
    if (fault === 'repeated signal') clients.signalAgain(run)
    if (fault === 'prune') clients.pruneUnderLiveRuns()
    if (fault === 'deployment') {
      this.deploys = 1
      cluster.deploy()
    }
    return fault
  }
}
