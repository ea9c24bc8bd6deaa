import { Interactor } from 'ni-flow'
import { memoryStore } from 'ni-flow/durable'

const store = memoryStore()

class Pay extends Interactor.configure({ store, save: 'steps' }) {
  static perform = this.action(() => console.log('charged'), { rollback: () => console.log('refunded') })
}

await Pay.perform({}, { uid: 'order-1' }) // → charged
console.log((await Pay.perform({}, { uid: 'order-1' })).status) // → success

const charge = () => new Promise((resolve) => setTimeout(resolve, 50))
const refund = () => console.log('refund, if there is a charge')

class Doubtful extends Interactor {
  static perform = this.action(charge, { rollback: refund, timeout: '5ms' }).rescueFrom(() => {})
}

console.log((await Doubtful.perform()).inDoubt) // → [ 'Doubtful > charge' ]

class Careful extends Interactor {
  static perform = this.action(charge, { rollback: refund, rollbackOn: 'start', timeout: '5ms' }).rescueFrom(() => {})
}

await Careful.perform()
// → refund, if there is a charge
// → refund, if there is a charge
