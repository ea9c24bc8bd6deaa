import { keysOf } from './contracts.js'
import { begin, end, forever } from './executions.js'
import { roundsIn } from './places.js'

/** The user's functions that give a step its `params`, and a loop its items. They are noted as conditions are. */
export class Inputs {
  constructor(world) {
    this.world = world
  }

  params(node) {
    const { world } = this
    return this.#asked(node, node.isAsync, ({ at }) => ({ [keysOf.param(node)]: world.flow.isSteady ? 1 : at }))
  }

  items(loop) {
    const items = Array.from({ length: loop.rounds }, (_, round) => round)
    const { itemsFrom } = loop
    return this.#asked(loop, itemsFrom === 'async function', () => (itemsFrom === 'generator' ? items.values() : items))
  }

  #asked(node, isAsync, answerTo) {
    const { world } = this
    return (context, flow) => {
      if (world.scheduler.current.process.isDead) return forever()
      const execution = begin(world, 'condition', node, roundsIn(context, node), flow.uid)
      world.tell(execution, 'is asked')
      const answer = () => {
        end(world, execution, 'finished')
        return answerTo(execution)
      }
      if (!isAsync) return answer()
      world.faults.atStep(execution)
      return world.scheduler.sleep(world.random.between(1, 12)).then(answer)
    }
  }
}
