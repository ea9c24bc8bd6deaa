import { isSpared } from './bank.js'
import { Calls } from './calls.js'
import { keysOf } from './contracts.js'
import { begin, end, forever, pause } from './executions.js'
import { LEASE } from './nodes.js'
import { isListed, placeOf, roundKey, roundsIn } from './places.js'
import { mayGoWrong } from './steady.js'

export class Declined extends Error {}
export class Outage extends Error {}

/** A value that no store can keep. */
class Socket {}

/** The user's code of a flow. Each start of a step, rollback or condition is noted as an execution. */
export class Steps {
  constructor(world, Interactor) {
    this.world = world
    if (world.flow.nodes.some(({ makesCalls }) => makesCalls)) this.calls = new Calls(world, Interactor)
  }

  /** The process whose event is running. */
  get process() {
    return this.world.scheduler.current.process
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
      const execution = begin(world, 'condition', node, [...roundsIn(context, node), ...round], flow.uid)
      const { place } = execution
      const first = place.executions[0]
      const isLast = round[0] === node.rounds - 1
      execution.answer =
        isLast || (first !== execution && !node.isFickle ? first.answer : world.answersAt(place).chance(0.55))
      if (execution.answer !== first.answer) place.run.hasDiverged = world.saw('changed answer')
      end(world, execution, 'finished')
      world.tell(execution, `answers ${execution.answer}`)
      return execution.answer
    }
  }

  selector(node) {
    const values = [...node.steps.map(({ name }) => name), ...(node.otherwise || node.mayMiss ? ['unknown'] : [])]
    return (context, flow) => {
      if (this.process.isDead) return forever()
      const { world } = this
      const execution = begin(world, 'condition', node, roundsIn(context, node), flow.uid)
      const { place } = execution
      const first = place.executions[0]
      execution.answer = first !== execution && !node.isFickle ? first.answer : world.answersAt(place).pick(values)
      if (execution.answer !== first.answer) place.run.hasDiverged = world.saw('changed case')
      world.tell(execution, `answers ${execution.answer}`)
      end(world, execution, node.mayMiss && execution.answer === 'unknown' ? 'has no case' : 'finished')
      return execution.answer
    }
  }

  *#forward(execution, context, flow) {
    const { world, process } = this
    const { random, faults } = world
    const { place } = execution
    const { node } = place
    const { signal } = flow
    const answers = world.answersAt(place)
    const vice = this.#viceAt(place, answers)
    const isStruck = faults.atStep(execution)
    if (node.isEager && node.pace !== 'sync') faults.beforeEagerRequest(execution)
    const isLong = node.pace === 'long' || (isStruck && random.chance(0.3))
    const length = isLong ? random.between(LEASE / 2, 2 * LEASE) : vice === 'dawdle' ? random.between(70, 400) : 0
    const [before, after] = random.chance(0.5) ? [length, 0] : [0, length]
    const lengthOf = (least) => least || (node.pace === 'sync' ? 0 : random.between(1, 12))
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
    if (node.inputsOf) {
      execution.inputs = { ticket: context[keysOf.ticket(node.inputsOf)], price: context[keysOf.price(node.inputsOf)] }
    }
    this.#noteSight(execution, context)
    if (node.changesOnlyDatabase) execution.joinedBlocks = this.#ledgerOf(flow).allJoinedBlocks
    if (node.makesCalls) yield this.calls.make(execution, flow)

    yield [lengthOf(before), heeded]
    wake()
    // Only a rollback that covers the start of its step allows that step to go wrong after it has paid.
    const isPaid = !(vice === 'throw' || vice === 'fail' || vice === 'cancel') || (node.isEager && answers.chance(0.6))
    let receipt
    if (isPaid && node.callsInner) receipt = yield world.payouts.call(execution, flow)
    else if (isPaid) receipt = this.#ledgerOf(flow).charge(execution)
    if (vice === 'kill') world.cluster.poison(process, execution)
    else faults.atStep(execution)
    yield [lengthOf(after), heeded]
    wake()

    execution.vice = vice
    if (vice === 'throw') {
      const Thrown = answers.pick([Declined, Outage])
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
    if (vice === 'break its contract') return 'breaks its contract'
    return vice === 'terminate' ? 'terminates' : 'finished'
  }

  /** `.around` lends a `transaction`. For `.transaction`, the bank is the service `db`. */
  #ledgerOf({ env }) {
    return env.transaction ?? env.db ?? this.world.bank
  }

  #noteSight(execution, context) {
    const { paramsFrom, role, at, leavesMark } = execution.place.node
    if (paramsFrom) execution.param = context[keysOf.param(paramsFrom)]
    if (leavesMark) execution.mark = context[keysOf.mark(at.isolatedLoop)]
    if (role !== 'answer' || !at.job.isPutOff) return
    const keys = Object.keys(context).filter((key) => key.startsWith('step'))
    execution.sight = Object.fromEntries(keys.map((key) => [key, { ...context[key] }]))
  }

  #viceAt(place, answers) {
    const { flow, isMended } = this.world
    const { node, run, executions } = place
    if (!node.vice || (node.vice === 'kill' && !run.isPoisoned) || (isMended && node.at.job)) return undefined
    if (flow.isSteady && !mayGoWrong(place)) return undefined
    // To throw once, with an attempt to spare, comes to the same whether or not that attempt is saved.
    if (flow.isSteady && node.vice === 'throw' && node.attempts && node.odds < 0.5)
      return executions.some(({ outcome }) => outcome === 'threw') ? undefined : 'throw'
    return answers.chance(node.odds) ? node.vice : undefined
  }

  #write(execution, context, receipt) {
    const { world } = this
    const { place } = execution
    const { node } = place
    const entry = { receipt, ...execution.inputs }
    if (execution.vice === 'break its contract') entry.isBroken = true
    if (node.role === 'witness') entry.signal = execution.signal
    if (node.paramsFrom) entry.param = execution.param
    if (node.leavesMark) context[keysOf.mark(node.at.isolatedLoop)] = place.rounds[node.at.isolatedLoop.at.loops.length]
    if (node.fills) context[keysOf.found(node.fills)] = 'made'
    if (node.keeps === 'error') {
      entry.error = Object.assign(new Error('kept', { cause: new Error('cause') }), { code: 'E_KEPT', status: 402 })
    }
    context[place.name] = entry
    if (isListed(node)) context.list.push(`${place.name} ${'.'.repeat(world.flow.padding)}`)
    if (node.givesTo) context[keysOf.gift(node.givesTo)] = place.name
    if (node.givesTo?.tally) context[keysOf.tally(node.givesTo)] = (context[keysOf.tally(node.givesTo)] ?? 0) + 1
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
    const { isEager } = node
    const receipt = context[paid.name]?.receipt
    const isInSight = (other) => other.receipt && context[other.paid.name]?.receipt === other.receipt
    const follows = node.isDeclared ? [] : run.executions.filter(isInSight).map((other) => other.receipt)
    Object.assign(execution, { paid, receipt, follows })
    if (node.paramsFrom) execution.param = context[keysOf.param(node.paramsFrom)]
    const isLast = !isListed(paid.node) || context.list.at(-1)?.startsWith(`${paid.name} `)
    if (!isEager && !(receipt && isLast)) {
      world.breach(run, 'rollback without its context', `the rollback of ${name} does not see what its step left`)
    }
    if (isSpared(node, this.#ledgerOf(flow)))
      world.breach(run, 'rollback is not spared', `that of ${name} runs, though the database drops what its step did`)
    const isRefused = !world.isMended && (node.undo === 'throws' || (world.operator.hasBadBank && !node.at.block))
    const moment = () => [node.pace === 'sync' ? 0 : random.between(1, 12)]

    faults.atStep(execution)
    yield moment()
    if (isRefused && world.answersAt(execution.place, 'rollback').chance(0.7))
      throw new Outage(`Simulated: the refund of ${name} is refused`)
    if (isEager) world.bank.refundAll(execution, paid)
    else this.#ledgerOf(flow).refund(execution, receipt)
    faults.atStep(execution)
    yield moment()
    return 'finished'
  }

  /**
   * Runs a script, which yields `[milliseconds, signal]` to pause, or a promise to wait for. It stays synchronous until a
   * pause is above 0.
   */
  #play(role, node, context, flow, script) {
    const { world, process } = this
    if (process.isDead) return forever()
    const execution = begin(world, role, node, roundsIn(context, node), flow.uid)
    execution.key = flow.idempotencyKey
    world.tell(execution, `starts with key ${world.alias(execution.key)}`)
    const routine = script.call(this, execution, context, flow)
    const giveUp = (error) => {
      end(world, execution, 'is let down by its inner run')
      throw error
    }
    const advance = (answer) => {
      while (!process.isDead) {
        let next
        try {
          next = routine.next(answer)
        } catch (error) {
          end(world, execution, this.#outcomeOf(execution, error, flow))
          throw error
        }
        if (next.done) {
          end(world, execution, next.value)
          return execution.place.name
        }
        if (next.value instanceof Promise) return next.value.then(advance, giveUp)
        if (next.value[0] > 0) return pause(world, ...next.value).then(advance)
      }
      return forever()
    }
    return advance()
  }

  #outcomeOf(execution, error, flow) {
    const { node } = execution.place
    const isOwn = error instanceof Declined || error instanceof Outage
    // The signal keeps its first reason, so this may be the only sign of a timeout that followed an abort.
    const isLate = error?.code === 'late_write' || error?.code === 'transaction_ended'
    if (isLate && (node.timeout || node.at.hasTimeout)) execution.hasTimedOut = true
    else if (!isOwn && error !== flow.signal.reason) this.world.hear(execution.process, error)
    if (execution.hasTimedOut) return 'timed out'
    return isOwn ? 'threw' : 'aborted'
  }
}
