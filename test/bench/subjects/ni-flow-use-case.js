import { Interactor, type } from '../../../dist/index.js'
import { findUser, Order, priceOf, saveOrder } from './orders.js'

const Strict = Interactor.configure({ strict: true })

class FindUser extends Strict.receive('userId', type()).provide('user', type()) {
  async perform() { this.context.user = await findUser(this.context.userId) }
}

class Price extends Strict.receive({ user: type(), sku: type(), quantity: type() }).provide('total', type()) {
  async perform() {
    const { user, sku, quantity } = this.context
    this.context.total = (await priceOf(sku)) * quantity - user.discount
  }
}

class Save extends Strict.receive({ userId: type(), total: type() }).provide('orderId', type()) {
  async perform() { this.context.orderId = await saveOrder(this.context.userId, this.context.total) }
}

class PlaceOrder extends Strict.receive(Order).provide({ total: type(), orderId: type() }) {
  static perform = this.action().then(FindUser).then(Price).then(Save)
}

export const useCase = (input) => PlaceOrder.perform(input)
export const contextOf = (result) => result.context
