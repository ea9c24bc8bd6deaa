import { begin, end, forever } from './executions.js'
import { placeOf, roundsIn } from './places.js'
import { Outage } from './steps.js'

/** The user's code around waits: deadlines, reminders, conditions on signals, and handoffs. */
export class Waits {
  constructor(world) {
    this.world = world
  }

  /** Each pass gets the same Date, so the checks know the deadline whichever was saved. */
  deadline(node) {
    return (context, flow) => {
      const place = this.#placeOf(node, context, flow)
      place.deadline ??= this.world.scheduler.now + node.patience
      place.earliestDeadline = place.deadline
      return new Date(place.deadline)
    }
  }

  /** The step before a wait whose timeout is a duration. The deadline can only be later than what it notes. */
  arrival(node) {
    return (context, flow) => {
      this.#placeOf(node, context, flow).earliestDeadline ??= this.world.scheduler.now + node.patience
    }
  }

  reminder(node) {
    return async (context, flow) => {
      const { world } = this
      if (world.scheduler.current.process.isDead) return forever()
      const execution = begin(world, 'reminder', node, roundsIn(context, node), flow.uid)
      execution.key = flow.idempotencyKey
      world.tell(execution, 'reminds')
      await this.#dawdle(execution)
      const fails = world.random.chance(0.2)
      end(world, execution, fails ? 'threw' : 'finished')
      if (fails) throw new Error('Simulated reminder goes wrong')
    }
  }

  /** It takes its time to refuse a decoy. */
  condition(node) {
    return async (context, flow) => {
      if (context.signal !== 'decoy') return true
      const { process } = this.world.scheduler.current
      const judging = { role: 'condition', process, place: this.#placeOf(node, context, flow) }
      this.world.saw('signal refused')
      this.world.tell(judging, 'judges a decoy')
      process.busy++
      await this.#dawdle(judging)
      process.busy--
      return false
    }
  }

  handoff(node) {
    const send = async ({ uid, context }, { idempotencyKey } = {}) => {
      const { world } = this
      if (world.scheduler.current.process.isDead) return forever()
      const execution = begin(world, 'handoff', node, roundsIn(context, node), uid)
      execution.key = idempotencyKey
      world.tell(execution, 'is sent')
      world.faults.atStep(execution)
      await world.scheduler.sleep(world.random.between(1, 12))
      const fails = execution.place.executions.length < 3 && world.random.chance(0.25)
      end(world, execution, fails ? 'threw' : 'finished')
      if (fails) throw new Outage(`Simulated handoff ${node.name} meets an Outage`)
    }
    return { send }
  }

  /** Keeps the run busy, often past its deadline, while the awaited signal may come. */
  async #dawdle(execution) {
    const { random, scheduler, faults, clients } = this.world
    const { run, node } = execution.place
    faults.atStep(execution)
    if (!node.job && random.chance(0.5)) clients.signalMeanwhile(run, node.signal)
    await scheduler.sleep(random.pick([5, 30, 250, 700]))
  }

  #placeOf(node, context, { uid }) {
    const { scheduler, runs } = this.world
    const { cause } = scheduler.current
    return placeOf(cause?.run?.uid === uid ? cause.run : runs.get(uid), node, roundsIn(context, node))
  }
}
