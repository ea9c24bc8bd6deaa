/** A record of another database, which a run keeps by its id. */
export class Customer {
  constructor(id) {
    this.id = id
  }
}

/** For the checks, which must read a run whatever has become of its customer. */
export const SURE_CODEC = { name: 'customer', match: Customer, store: ({ id }) => id, fetch: (id) => new Customer(id) }

/** A run that has asked this often for a deleted record, and is not listed, is taken to go on asking for ever. */
const MOST_REFUSALS = 40

/** The database behind the codec. It can be down for a while, and a record can be deleted. */
export class Customers {
  downUntil = 0

  constructor(world) {
    this.world = world
    this.codec = {
      ...SURE_CODEC,
      store: ({ id }) => this.#ask(id, false).id,
      fetch: (id) => this.#ask(id, true),
    }
  }

  delete(run) {
    run.refusals ??= 0
  }

  restore(run) {
    run.refusals = undefined
  }

  /** Somebody has been shown the run, so the count starts again. */
  noteListed(run) {
    run.refusals &&= 0
  }

  #ask(id, needsRecord) {
    const { world } = this
    const run = world.runs.get(id)
    const isDeleted = needsRecord && run.refusals !== undefined
    if (!isDeleted && world.scheduler.now >= this.downUntil) return new Customer(id)
    const { process, cause } = world.scheduler.current
    world.disturb(process, cause)
    run.hasCodecFailed = true
    if (isDeleted && ++run.refusals > MOST_REFUSALS) {
      this.restore(run)
      world.note(undefined, run, 'the customer is restored')
      if (!run.ending || cause?.isJob || !cause)
        world.breach(run, 'failing codec is not listed', 'the run is tried again and again, and nobody is shown it')
    }
    throw new Error(`The customer ${id} cannot be reached`)
  }
}
