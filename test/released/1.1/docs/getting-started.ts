import { Interactor, type } from 'ni-flow'

const App = Interactor.configure({ strict: true })

class PriceSeats extends App.receive({ seats: type<string[]>() }).provide({ total: type<number>() }) {
  perform() {
    this.context.total = this.context.seats.length * 40
  }
}

const priced = await PriceSeats.perform({ seats: ['1A', '1B'] })
console.log(priced.status, priced.context.total) // → success 80

type Bank = { charge(amount: number): Promise<string | undefined> }

class Charge extends App.dependsOn({ bank: type<Bank>() })
  .receive({ total: type<number>() })
  .provide({ chargeId: type<string>() })
  .failsWith('declined', { message: 'The card was declined' }) {
  async perform() {
    const chargeId = await this.flow.env.bank.charge(this.context.total)
    if (!chargeId) return this.flow.failWith('declined')
    this.context.chargeId = chargeId
  }
}

const bank: Bank = { charge: async (amount) => (amount <= 100 ? 'ch_1' : undefined) }

const { failure, errors } = await Charge.perform({ total: 500 }, { env: { bank } })
console.log(failure?.code, errors.fullMessages) // → declined [ 'The card was declined' ]

const held = new Set<string>()

class HoldSeats extends App.receive({ seats: type<string[]>() }) {
  perform() {
    for (const seat of this.context.seats) held.add(seat)
  }
  rollback() {
    for (const seat of this.context.seats) held.delete(seat)
  }
}

class Book extends App.receive({ seats: type<string[]>() }).provide({ chargeId: type<string>() }) {
  static perform = this.action().then(HoldSeats).then(PriceSeats).then(Charge)
}

const booked = await Book.perform({ seats: ['1A'] }, { env: { bank } })
if (booked.success) console.log(booked.context.chargeId, [...held]) // → ch_1 [ '1A' ]

const refused = await Book.perform({ seats: ['2A', '2B', '2C'] }, { env: { bank } })
console.log(refused.failure?.step, [...held]) // → Book > Charge [ '1A' ]

import assert from 'node:assert/strict'

const broke: Bank = { charge: async () => undefined }
const result = await Book.perform({ seats: ['3A'] }, { env: { bank: broke } })

assert.equal(result.failure?.code, 'declined')
assert.equal(held.has('3A'), false)

class Backwards extends App.receive({ seats: type<string[]>() }) {
  static perform = this.action().then(Charge).then(PriceSeats) // error: This step needs the key `total`
}

const forgetful = () => Book.perform({ seats: [] }) // error: This call needs the service `bank`
