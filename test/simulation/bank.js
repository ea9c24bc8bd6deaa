import { nodesOf } from './nodes.js'

/** A payment provider that honours idempotency keys: a request with a key that it has seen does nothing more. */
export class Bank {
  /** By key: `{ key, place, step, at, refunds }`, where `step` is the execution that made it. */
  charges = new Map()
  refundKeys = new Set()

  constructor(world) {
    this.world = world
  }

  /** Returns the receipt, if there is a charge. */
  charge(step) {
    const { key, place } = step
    const isNew = !this.charges.has(key)
    if (isNew && this.#refusesLate(step)) return void this.world.tell(step, "is refused by its rollback's mark")
    if (isNew) this.charges.set(key, { key, place, step, at: this.world.tick(), refunds: [] })
    this.world.tell(step, isNew ? `is paid (${this.world.alias(key)})` : 'is ignored by the bank, which knows its key')
    return key
  }

  /** Pays back the charge with this receipt, even if that was done before under another key. */
  refund(rollback, receipt) {
    const { run, name } = rollback.place
    const charge = this.charges.get(receipt)
    if (!charge) this.world.breach(run, 'refund of an unknown charge', `the rollback of ${name} asks for one`)
    this.#payBack(rollback, charge ? [charge] : [])
  }

  /** Pays back whatever stands under a business reference. A step that runs again after its rollback has a new one. */
  refundAll(rollback, place) {
    place.markedAt = Math.max(place.markedAt ?? 0, rollback.at)
    const first = rollback.place.executions.find(({ key }) => key === rollback.key)
    const isCovered = ({ step }) => !rollback.lease?.isRedo || step.at < first.at
    this.#payBack(
      rollback,
      this.chargesOf(place.run).filter(
        (charge) => charge.place === place && isCovered(charge) && charge.refunds.length === 0,
      ),
    )
  }

  chargesOf(run) {
    return [...this.charges.values()].filter(({ place }) => place.run === run)
  }

  isStanding(receipt) {
    return this.charges.get(receipt)?.refunds.length === 0
  }

  /**
   * A request can arrive after its `rollbackOn: 'start'` has run. If its process then dies or is cut off, nobody can know of
   * it, and the cure is a mark that the rollback leaves here. So a late request is let past the mark only if its process
   * can deal with it, and that process is then spared.
   */
  #refusesLate({ place, process, at }) {
    if (!(at < place.markedAt)) return false
    const { random, scheduler, flow, operator } = this.world
    const isInDanger =
      process.cutOffUntil > scheduler.now || place.run.mayRestart || flow.nodes.some(({ vice }) => vice === 'kill')
    if (isInDanger || flow.hasCustomer || random.chance(0.2)) return this.world.saw('late request refused')
    process.isSpared = this.world.saw('late request')
    operator.restartsLeft = 0
    return false
  }

  #payBack(rollback, charges) {
    if (this.refundKeys.has(rollback.key))
      return this.world.tell(rollback, 'is ignored by the bank, which knows its key')
    this.refundKeys.add(rollback.key)
    for (const charge of charges) charge.refunds.push(rollback)
    this.world.tell(rollback, `refunds ${charges.map(({ key }) => this.world.alias(key)).join(', ') || 'nothing'}`)
  }
}

/** Requests that reach the `outer` ledger together on `commit`, or never. That is the bank, or for a savepoint a transaction. */
export class Transaction {
  #requests = []
  #steps = []
  /** How many blocks have joined it, and have not come to their end. */
  joinedBlocks = 0
  /** Whether the first step of its block has run. It does not in one that is opened only to be thrown away. */
  isEntered = false
  /** Whether the last step of a savepoint has run. */
  hasEnded = false

  constructor(outer, block) {
    this.outer = outer
    this.block = block
  }

  charge(step) {
    this.#requests.push(() => this.outer.charge(step))
    this.#steps.push(step)
    return step.key
  }

  refund(rollback, receipt) {
    this.#requests.push(() => this.outer.refund(rollback, receipt))
  }

  commit() {
    for (const request of this.#requests) request()
  }

  /** The same count, with those of the transactions around it. */
  get allJoinedBlocks() {
    return this.joinedBlocks + (this.outer.allJoinedBlocks ?? 0)
  }

  drop(at) {
    for (const step of this.#steps) step.droppedAt = at
  }
}

/**
 * Whether `undoneByDatabase` rules out a rollback that is given this ledger. In an open transaction, one may run only
 * inside a `retry`, a `recover` or a handler, after which the block can go on.
 */
export function isSpared(node, { block, isEntered }) {
  if (!node.changesOnlyDatabase || !block) return false
  if (!isEntered) return true
  const inside = nodesOf(block).slice(1)
  const { retries, fallbacks, handler } = node.at
  return !handler && ![...retries, ...fallbacks].some((one) => inside.includes(one))
}
