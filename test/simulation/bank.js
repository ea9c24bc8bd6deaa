/** A payment provider that honours idempotency keys: a request with a key that it has seen does nothing more. */
export class Bank {
  /** By key: `{ key, place, step, at, refunds }`, where `step` is the execution that made it. */
  charges = new Map()
  refundKeys = new Set()

  constructor(world) {
    this.world = world
  }

  /** Returns the receipt. */
  charge(step) {
    const { key, place } = step
    const isNew = !this.charges.has(key)
    if (isNew) this.charges.set(key, { key, place, step, at: this.world.tick(), refunds: [] })
    this.world.tell(step, isNew ? `is paid (${this.world.alias(key)})` : 'is ignored by the bank, which knows its key')
    return key
  }

  /** Pays back the charge with this receipt, even if that was done before under another key. */
  refund(rollback, receipt) {
    this.#payBack(rollback, this.charges.has(receipt) ? [this.charges.get(receipt)] : [])
  }

  /** Pays back whatever stands under a business reference. A step that runs again after its rollback has a new one. */
  refundAll(rollback, place) {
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

  #payBack(rollback, charges) {
    if (this.refundKeys.has(rollback.key))
      return this.world.tell(rollback, 'is ignored by the bank, which knows its key')
    this.refundKeys.add(rollback.key)
    for (const charge of charges) charge.refunds.push(rollback)
    this.world.tell(rollback, `refunds ${charges.map(({ key }) => this.world.alias(key)).join(', ') || 'nothing'}`)
  }
}

/** Requests that reach the bank together on `commit`, or never. */
export class Transaction {
  #requests = []

  constructor(bank) {
    this.bank = bank
  }

  charge(step) {
    this.#requests.push(() => this.bank.charge(step))
    return step.key
  }

  refund(rollback, receipt) {
    this.#requests.push(() => this.bank.refund(rollback, receipt))
  }

  commit() {
    for (const request of this.#requests) request()
  }
}
