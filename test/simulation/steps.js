import { Transaction } from './bank.js'
import { LEASE } from './flows.js'
import { isListed, placeName, placeOf, roundKey, roundsIn } from './places.js'

export class Declined extends Error {}
export class Outage extends Error {}

/** A value that no store can keep. */
class Socket {}

const forever = () => new Promise(() => {})

/**
 * The user's code of a flow, in one process. Each start of a step, rollback or condition is noted as an execution,
 * which gets an `outcome` if the process lives to see its end.
 */
export class Steps {
  constructor(world, process) {
    this.world = world
    this.process = process
  }

  forward(node) {
    return (context, flow) => this.#play('step', node, context, flow, this.#forward)
  }

  rollback(node) {
    return (context, flow) => this.#play('rollback', node, context, flow, this.#rollback)
  }

  condition(node) {
    return (context, flow) => {
      if (this.process.isDead) return forever()
      const { world } = this
      const round = node.kind === 'repeat' ? [context[roundKey(node)] - 1] : []
      const execution = this.#begin('condition', node, [...roundsIn(context, node), ...round], flow)
      const { place } = execution
      const first = place.executions[0]
      const isLast = round[0] === node.rounds - 1
      execution.answer = isLast || (first !== execution && !node.isFickle ? first.answer : world.random.chance(0.55))
      if (execution.answer !== first.answer) place.run.hasDiverged = world.saw('changed answer')
      this.#end(execution, 'finished')
      world.tell(execution, `answers ${execution.answer}`)
      return execution.answer
    }
  }

  selector(node) {
    const values = [...node.steps.map(({ name }) => name), ...(node.otherwise || node.mayMiss ? ['unknown'] : [])]
    return (context, flow) => {
      if (this.process.isDead) return forever()
      const { world } = this
      const execution = this.#begin('condition', node, roundsIn(context, node), flow)
      const { place } = execution
      const first = place.executions[0]
      execution.answer = first !== execution && !node.isFickle ? first.answer : world.random.pick(values)
      if (execution.answer !== first.answer) place.run.hasDiverged = world.saw('changed case')
      world.tell(execution, `answers ${execution.answer}`)
      this.#end(execution, node.mayMiss && execution.answer === 'unknown' ? 'has no case' : 'finished')
      return execution.answer
    }
  }

  deadline(node) {
    return (context, flow) => {
      const place = placeOf(this.world.runs.get(flow.uid), node, roundsIn(context, node))
      const deadline = this.world.scheduler.now + node.patience
      place.earliestDeadline ??= deadline
      return new Date(deadline)
    }
  }

  transaction(node) {
    return async (block, context, flow) => {
      const { world, process } = this
      if (process.isDead) return forever()
      const execution = this.#begin('transaction', node, roundsIn(context, node), flow)
      const lease = execution.lease ?? {}
      const transaction = new Transaction(world.bank)
      world.tell(execution, 'opens')
      lease.openBlocks = (lease.openBlocks ?? 0) + 1
      try {
        await block({ env: { transaction } })
        await world.scheduler.sleep(2)
        if (node.commitFails && world.random.chance(0.5)) throw new Outage(`Simulated: ${node.name} meets an Outage`)
        world.tell(execution, 'commits')
        transaction.commit()
        world.faults.atStep(execution)
        await world.scheduler.sleep(2)
        this.#end(execution, 'finished')
      } catch (error) {
        this.#end(execution, 'threw')
        throw error
      } finally {
        lease.openBlocks--
      }
    }
  }

  *#forward(execution, context, flow) {
    const { world, process } = this
    const { random, faults } = world
    const { place } = execution
    const { node, run } = place
    const { signal } = flow
    const vice =
      node.vice && random.chance(node.odds) && (node.vice !== 'kill' || run.isPoisoned) ? node.vice : undefined
    const isEager = node.isEager && !world.library.isReleased
    const isStruck = faults.atStep(execution)
    const isLong = node.pace === 'long' || (isStruck && random.chance(0.3))
    const length = isLong ? random.between(LEASE / 2, 2 * LEASE) : vice === 'dawdle' ? random.between(70, 400) : 0
    const [before, after] = random.chance(0.5) ? [length, 0] : [0, length]
    const pause = (least) => least || (node.pace === 'sync' ? 0 : random.between(1, 12))
    const heeded = node.heedsSignal ? signal : undefined
    const wake = () => {
      // The timers that a stall has held back may fire in any order.
      const { now } = world.scheduler
      const time = now > process.frozenUntil + 2 ? now : undefined
      execution.awake = { time, at: world.tick(), isAborted: signal.aborted }
      execution.hasTimedOut = signal.reason?.code === 'timed_out'
      if (execution.hasTimedOut) world.saw('timeout')
      if (heeded?.aborted) throw heeded.reason
    }
    execution.isLong = length > 0
    if (node.role === 'witness') this.#witness(execution, context)

    yield [pause(before), heeded]
    wake()
    // Only a rollback that covers the start of its step allows that step to go wrong after it has paid.
    const isPaid = !(vice === 'throw' || vice === 'fail' || vice === 'cancel') || (isEager && random.chance(0.6))
    const receipt = isPaid ? (flow.env.transaction ?? world.bank).charge(execution) : undefined
    if (vice === 'kill') world.cluster.poison(process, execution)
    else faults.atStep(execution)
    yield [pause(after), heeded]
    wake()

    execution.vice = vice
    if (vice === 'throw') {
      const Thrown = random.pick([Declined, Outage])
      execution.cause = Thrown.name
      faults.atAttempt(execution)
      throw new Thrown(`Simulated: ${place.name} throws ${Thrown.name}`)
    }
    if (vice === 'fail') {
      execution.cause = node.reason ?? 'failed'
      if (node.reason) flow.failWith(node.reason, { place: place.name, at: new Date(execution.at) })
      else flow.fail(`Simulated: ${place.name} fails`)
    }
    if (vice === 'cancel' || vice === 'terminate') flow[vice]()
    if (execution.hasTimedOut) return 'timed out'
    if (vice === 'fail' || vice === 'cancel') return `${vice}s`
    this.#write(execution, context, receipt)
    return vice === 'terminate' ? 'terminates' : 'finished'
  }

  #write(execution, context, receipt) {
    const { world } = this
    const { place } = execution
    const { node } = place
    const entry = { receipt }
    if (node.role === 'witness') entry.signal = execution.signal
    if (node.keeps === 'error') {
      entry.error = Object.assign(new Error('kept', { cause: new Error('cause') }), { code: 'E_KEPT', status: 402 })
    }
    context[place.name] = entry
    if (isListed(node)) context.list.push(`${place.name} ${'.'.repeat(world.flow.padding)}`)
    if (node.keeps) world.saw(`kept ${node.keeps}`)
    if (node.keeps === 'socket') {
      context.socket = new Socket()
      place.run.hasSocket = true
    }
    if (node.role === 'close') context.socket = undefined
    if (node.role === 'witness' && node.wait.signal) context.signal = undefined
    if (node.role !== 'answer') return
    if (node.at.job.signal) context.signal = placeOf(place.run, node.at.job, place.rounds).name
    execution.receipts = Object.keys(context).flatMap((key) => (key.startsWith('step') ? [context[key].receipt] : []))
  }

  /** The step after a wait notes what the wait brought, and which steps the run had done when it was saved. */
  #witness(execution, context) {
    const { run, node, rounds } = execution.place
    const { signal, onTimeout } = node.wait
    if (signal) execution.signal = context.signal
    const timeout = onTimeout && placeOf(run, onTimeout, rounds).name
    execution.done = Object.keys(context).filter((key) => key !== timeout)
  }

  *#rollback(execution, context, flow) {
    const { world } = this
    const { random, faults } = world
    const { node, run, rounds, name } = execution.place
    const paid = placeOf(run, node.kind === 'step' ? node : node.steps.at(-1), rounds)
    const isEager = node.isEager && !world.library.isReleased
    const receipt = context[paid.name]?.receipt
    execution.receipt = receipt
    const isLast = !isListed(paid.node) || context.list.at(-1)?.startsWith(`${paid.name} `)
    if (!isEager && !(receipt && isLast)) {
      world.breach(run, 'rollback without its context', `the rollback of ${name} does not see what its step left`)
    }
    const isRefused = !world.isMended && (node.undo === 'throws' || (world.operator.hasBadBank && !node.at.block))
    const pause = () => [node.pace === 'sync' ? 0 : random.between(1, 12)]

    faults.atStep(execution)
    yield pause()
    if (isRefused && random.chance(0.7)) throw new Outage(`Simulated: the refund of ${name} is refused`)
    if (isEager) world.bank.refundAll(execution, paid)
    else (flow.env.transaction ?? world.bank).refund(execution, receipt)
    faults.atStep(execution)
    yield pause()
    return 'finished'
  }

  /** Runs a script, which yields `[milliseconds, signal]` to pause. It stays synchronous until one is above 0. */
  #play(role, node, context, flow, script) {
    const { world, process } = this
    if (process.isDead) return forever()
    const execution = this.#begin(role, node, roundsIn(context, node), flow)
    execution.key = flow.idempotencyKey
    world.tell(execution, `starts with key ${world.alias(execution.key)}`)
    const routine = script.call(this, execution, context, flow)
    const advance = () => {
      while (!process.isDead) {
        let next
        try {
          next = routine.next()
        } catch (error) {
          const isOwn = error instanceof Declined || error instanceof Outage
          // The signal keeps its first reason, so this may be the only sign of a timeout that followed an abort.
          if (error?.code === 'late_write' && (node.timeout || node.at.hasTimeout)) execution.hasTimedOut = true
          else if (!isOwn && error !== flow.signal.reason) world.hear(process, error)
          this.#end(execution, execution.hasTimedOut ? 'timed out' : isOwn ? 'threw' : 'aborted')
          throw error
        }
        if (next.done) return this.#end(execution, next.value)
        if (next.value[0] > 0) return this.#pause(...next.value).then(advance)
      }
      return forever()
    }
    return advance()
  }

  #pause(milliseconds, signal) {
    const { scheduler } = this.world
    const { cause } = scheduler.current
    return new Promise((resolve) => {
      const hurry = () => scheduler.after(0, resolve, this.process, cause)
      signal?.addEventListener('abort', hurry)
      scheduler.after(milliseconds, () => resolve(signal?.removeEventListener('abort', hurry)))
    })
  }

  #begin(role, node, rounds, flow) {
    const { world, process } = this
    const job = node.at.job && placeName(node.at.job, rounds.slice(0, node.at.job.at.loops.length))
    const { cause } = world.scheduler.current
    // The rollbacks of a job may run under the lease of the job or of its run.
    const fits = (lease) =>
      lease?.writes &&
      lease.run.uid === flow.uid &&
      lease.process === process &&
      (!lease.job || lease.job === job) &&
      (lease.isJob === Boolean(node.at.job) || (role === 'rollback' && node.at.job))
    const isLive = (lease) => fits(lease) && lease.until > world.scheduler.now
    // A cancel reaches a job in the same process under the lease of its run.
    const isOwn = fits(cause) && (cause.isJob || !node.at.job || isLive(cause))
    const last = (test) => world.goes.flatMap(({ leases }) => leases).findLast(test)
    const lease = isOwn ? cause : (last(isLive) ?? last(fits))
    const run = lease?.run ?? world.runs.get(flow.uid)
    const place = placeOf(run, node, rounds)
    // A run that gets its slot back goes on in the event of whatever gave that up.
    if (!isOwn && lease && cause?.writes && (cause.run !== run || cause.isJob)) world.scheduler.current.cause = lease
    const execution = {
      role,
      place,
      process,
      lease,
      isLeased: Boolean(isLive(lease)),
      at: world.tick(),
      endedAt: Infinity,
      time: world.scheduler.now,
    }
    run.executions.push(execution)
    place.executions.push(execution)
    process.busy++
    return execution
  }

  #end(execution, outcome) {
    if (this.process.isDead) return
    Object.assign(execution, { outcome, endedAt: this.world.tick(), endTime: this.world.scheduler.now })
    this.process.busy--
    if (outcome !== 'finished') this.world.tell(execution, outcome)
  }
}
