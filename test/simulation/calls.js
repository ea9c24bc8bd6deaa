import { pause } from './executions.js'

/** The class that a step calls with `parent`. Its steps note their keys on the execution of the step that calls. */
export class Calls {
  constructor(world, Interactor) {
    this.world = world
    const note = (step) => (context, flow) => {
      const { execution, call, ledger } = context.caller
      execution.callKeys[`${step} of call ${call}`] = flow.idempotencyKey
      if (ledger !== flow.env.transaction)
        world.breach(execution.place.run, 'call is outside the transaction', `that of ${execution.place.name} is`)
      world.faults.atStep(execution)
      return pause(world, world.random.between(1, 6), flow.signal)
    }
    this.Lookup = class Lookup extends Interactor {
      static perform = this.action(note('first'), { name: 'first' }).then(note('second'), { name: 'second' })
    }
  }

  /** Makes two calls. Only the step's own signal may stop them. */
  async make(execution, flow) {
    execution.callKeys = {}
    const send = (call) =>
      this.Lookup.performOrThrow({ caller: new Caller(execution, call, flow.env.transaction) }, { parent: flow })
    const stopped = (await Promise.allSettled([send(1), send(2)])).find(({ status }) => status === 'rejected')
    if (stopped && !flow.signal.aborted)
      this.world.breach(execution.place.run, 'call is stopped', `that of ${execution.place.name}: ${stopped.reason}`)
  }
}

/** An instance passes through a context as it is. */
class Caller {
  constructor(execution, call, ledger) {
    Object.assign(this, { execution, call, ledger })
  }
}
