import { Interactor } from 'ni-flow'
import { z } from 'zod'
import { CardDeclined, createServices } from './services.js'

export const services = createServices()

const App = Interactor.configure({ strict: true, env: services })

const Cents = z.int().nonnegative()
const Cart = z.array(z.object({ sku: z.string(), quantity: z.int().positive(), price: Cents })).min(1)
const Address = z.object({ city: z.string(), country: z.string().length(2) })

class ReserveStock extends App.receive('cart', Cart) {
  perform() {
    const { cart, errors } = this.context
    const { warehouse } = this.flow.env
    for (const { sku, quantity } of cart) if (warehouse.available(sku) < quantity) errors.add(sku, 'is out of stock')
    if (errors.isEmpty) for (const { sku, quantity } of cart) warehouse.adjust(sku, -quantity)
  }

  rollback() {
    for (const { sku, quantity } of this.context.cart) this.flow.env.warehouse.adjust(sku, quantity)
  }
}

// It knows nothing of checkouts, so it has its own names for its keys.
class QuoteShipping extends App.receive('destination', Address).provide('price', Cents) {
  async perform() {
    this.context.price = await this.flow.env.carrier.quote(this.context.destination.country, 1)
  }
}

class PriceCart extends App.receive('cart', Cart).receive('shipping', Cents).provide('total', Cents) {
  perform() {
    const { cart, shipping } = this.context
    this.context.total = cart.reduce((sum, line) => sum + line.price * line.quantity, shipping)
  }
}

class FlagForReview extends App.provide('review', z.boolean()) {
  perform() {
    this.context.review = true
  }
}

class ChargeCard extends App.receive('card', z.string()).receive('total', Cents).provide('chargeId', z.string()) {
  async perform() {
    this.context.chargeId = await this.flow.env.gateway.charge(this.context.card, this.context.total)
  }

  rollback() {
    return this.flow.env.gateway.refund(this.context.chargeId)
  }
}

class CreateOrder extends App.receive('cart', Cart)
  .receive('chargeId', z.string())
  .receive('review', z.boolean(), { default: false })
  .provide('orderId', z.string()) {
  async perform() {
    const { cart, chargeId, review } = this.context
    this.context.orderId = await this.flow.env.orders.insert({ cart, chargeId, review })
  }
}

export class Checkout extends App.receive('cart', Cart, { onViolation: 'fail' })
  .receive('address', Address, { onViolation: 'fail' })
  .receive('card', z.string().regex(/^\d{16}$/), { onViolation: 'fail' })
  .provide('orderId', z.string())
  .provide('total', Cents) {
  static perform = this.action()
    .then(ReserveStock)
    .isolate(QuoteShipping, { receive: { destination: 'address' }, provide: { price: 'shipping' } })
    .then(PriceCart)
    .branch(FlagForReview, { when: (context) => context.total > 100_000 })
    .then(ChargeCard, { timeout: '10s' })
    .then(CreateOrder)
    .rescueFrom(CardDeclined, 'explainDecline')

  explainDecline(error: CardDeclined) {
    this.context.errors.add('card', error.message)
  }
}
