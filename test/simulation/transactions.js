import { Transaction } from './bank.js'
import { begin, end, forever } from './executions.js'
import { roundsIn } from './places.js'
import { Outage } from './steps.js'

/** The code of Postgres for a commit that it refuses. */
const SERIALIZATION_FAILURE = '40001'

/** The user's code that opens and commits transactions, for `.around` and for `.transaction`. */
export class Transactions {
  constructor(world) {
    this.world = world
  }

  wrapper(node) {
    return (block, context, flow) =>
      this.#enclose(node, (transaction) => {
        this.#open(transaction, node, context, flow)
        return block({ env: { transaction } })
      })
  }

  /** A `begin` gets no context, so the block's first step, `opening`, says whose transaction it is. */
  begin(node) {
    return (_, work) => this.#enclose(node, work)
  }

  opening(node) {
    return (context, flow) => this.#open(flow.env.db, node, context, flow)
  }

  /** What a block that joins another has for a `begin`, and for its first and last steps. */
  joining(node) {
    const { world } = this
    return {
      begin: () => world.breach(undefined, 'block does not join', `the \`begin\` of ${node.name} is called`),
      first: (_, { env }) => void env.db.joinedBlocks++,
      last: (_, { env }) => void env.db.joinedBlocks--,
    }
  }

  /** The same for a savepoint, whose ledger is merged into the one around it, or dropped. */
  savepoint(node) {
    const { world } = this
    return {
      begin: (outer, work) => this.#nest(new Transaction(outer, node), work),
      first(_, { env }) {
        if (env.db.block !== node)
          world.breach(undefined, 'savepoint is not opened', `${node.name} has another's ledger`)
        env.db.isEntered = true
      },
      last(_, { env }) {
        env.db.hasEnded = true
      },
    }
  }

  async #nest(savepoint, work) {
    const { world } = this
    if (world.scheduler.current.process.isDead) return forever()
    try {
      await work(savepoint)
    } catch (error) {
      world.saw('savepoint dropped')
      savepoint.drop(world.tick())
      throw error
    }
    if (!savepoint.hasEnded || savepoint.joinedBlocks > 0)
      world.breach(undefined, 'half a savepoint is released', `${savepoint.block.name}, or a block in it, has stopped`)
    savepoint.commit()
  }

  #open(transaction, node, context, flow) {
    const execution = begin(this.world, 'transaction', node, roundsIn(context, node), flow.uid)
    const lease = execution.lease ?? {}
    this.world.tell(execution, 'opens')
    lease.openBlocks = (lease.openBlocks ?? 0) + 1
    Object.assign(transaction, { execution, lease, isEntered: true })
  }

  async #enclose(node, work) {
    const { world } = this
    if (world.scheduler.current.process.isDead) return forever()
    const transaction = new Transaction(world.bank, node)
    try {
      await work(transaction)
      const { execution } = transaction
      await world.scheduler.sleep(2)
      if (node.commitFails && world.answersAt(execution.place).chance(0.5)) {
        world.saw('failed commit')
        throw Object.assign(new Outage(`Simulated: ${node.name} meets an Outage`), { code: SERIALIZATION_FAILURE })
      }
      world.tell(execution, 'commits')
      if (transaction.joinedBlocks > 0)
        world.breach(execution.place.run, 'half a block is committed', `a block that joined ${node.name} has stopped`)
      transaction.commit()
      world.faults.atStep(execution)
      await world.scheduler.sleep(2)
      end(world, execution, 'finished')
    } catch (error) {
      transaction.drop(world.tick())
      if (error?.code === 'cannot_commit') world.saw('cannot commit')
      // One that `.transaction` opens only to throw it away has no execution.
      if (transaction.execution) end(world, transaction.execution, 'threw')
      throw error
    } finally {
      if (transaction.lease) transaction.lease.openBlocks--
    }
  }
}
