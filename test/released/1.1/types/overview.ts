import { Interactor, type } from 'ni-flow'
import { z } from 'zod'

type User = { id: number; until?: Date }
type Db = { user(id: number): Promise<User | undefined> }

const App = Interactor.configure({ strict: true })

class FindUser extends App.dependsOn({ db: type<Db>() })
  .receive({ id: type<number>() })
  .provide({ user: type<User>() })
  .failsWith('not_found')
  .failsWith('suspended', type<{ until: Date }>()) {
  async perform() {
    const user = await this.flow.env.db.user(this.context.id)
    if (!user) return this.flow.failWith('not_found')
    if (user.until) return this.flow.failWith('suspended', { until: user.until })
    this.context.user = user
  }
}

const OrderSchema = z.object({ id: z.number(), method: z.enum(['card', 'invoice']) })
class CreateGuest extends App.provide({ user: type<User>() }) { perform() { this.context.user = { id: 0 } } }
class PriceCart extends App.receive({ user: type<User>() }).provide({ total: type<number>() }) { perform() { this.context.total = 2000 } }
class FlagForReview extends App { perform() { console.log('flagged') } }
class ChargeCard extends App.receive({ total: type<number>() }) { perform() { console.log('charged', this.context.total) } }
class SendInvoice extends App { perform() {} }
class CreateOrder extends App.provide({ orderId: type<string>() }) { perform() { this.context.orderId = 'o1' } }
class SendReceipt extends App { perform() { throw new Error('No mail') } }

class Order extends App.receive(OrderSchema, { onViolation: 'fail' }).provide({ orderId: type<string>() }) {
  static perform = this.action()
    .then(FindUser, { recover: { on: ['not_found'], with: CreateGuest } })
    .then(PriceCart)
    .branch(FlagForReview, { when: (context) => context.total > 1000 }) // `total` needs no declaration
    .switch('method', { card: ChargeCard, invoice: SendInvoice })
    .then(CreateOrder)
    .then(SendReceipt, { recover: true })
}

const db: Db = { user: async (id) => (id === 2 ? { id, until: new Date(0) } : undefined) }

for (const body of [{ id: 1, method: 'card' }, { id: 2, method: 'card' }] as const) {
  const { success, context, failure } = await Order.perform(body, { env: { db } })
  if (failure?.code === 'suspended') console.log(failure.details.until)
  if (success) console.log(context.orderId)
}
