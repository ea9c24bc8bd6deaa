import { Interactor, type } from '../../../dist/index.js'
import { findUser, Order, priceOf, saveOrder } from './orders.js'

const Strict = Interactor.configure({ strict: true })

/** The first class hands `keep(user)` on, and the second takes the discount from that. */
export function placeOrder(keep, discountOf) {
  class FindUser extends Strict.receive('userId', type()).provide('user', type()) {
    async perform() { this.context.user = keep(await findUser(this.context.userId)) }
  }

  class Price extends Strict.receive({ user: type(), sku: type(), quantity: type() }).provide('total', type()) {
    async perform() {
      const { user, sku, quantity } = this.context
      this.context.total = (await priceOf(sku)) * quantity - discountOf(user)
    }
  }

  class Save extends Strict.receive({ userId: type(), total: type() }).provide('orderId', type()) {
    async perform() { this.context.orderId = await saveOrder(this.context.userId, this.context.total) }
  }

  class PlaceOrder extends Strict.receive(Order).provide({ total: type(), orderId: type() }) {
    static perform = this.action().then(FindUser).then(Price).then(Save)
  }

  return (input) => PlaceOrder.perform(input)
}
