import { Interactor, type } from 'ni-flow'
import { z } from 'zod'

class Db {
  rows: string[] = []
  private commits = 0
  /** The first commit fails. */
  async transaction(work: (tx: Db) => Promise<unknown>) {
    const tx = new Db()
    await work(tx)
    if (++this.commits === 1) throw new Error('could not serialize access')
    this.rows.push(...tx.rows)
  }
}

const App = Interactor.configure({ strict: true })
const Order = z.object({ sku: z.string() })

class TakeStock extends App.dependsOn({ db: type<Db>() }).receive(Order) {
  perform() { this.flow.env.db.rows.push(`took ${this.context.sku}`) }
}
class SaveOrder extends App.dependsOn({ db: type<Db>() }).provide('orderId', type<number>()) {
  perform() { this.context.orderId = this.flow.env.db.rows.push('order') }
}
class Notify extends App.receive('event', type<string>()).receive('orderId', type<number>()) {
  perform() { console.log(this.context.event, this.context.orderId) }
}
class SendReceipt extends App.dependsOn({ db: type<Db>() }).receive('orderId', type<number>()) {
  perform() { console.log('receipt', this.context.orderId, 'for', this.flow.env.db.rows.join(', ')) }
}

class PlaceOrder extends App.dependsOn({ db: type<Db>() }).receive(Order) {
  static perform = this.action()
    .transaction('db', (chain) => chain.then(TakeStock).then(SaveOrder), { retry: 3 })
    .then(Notify, { params: { event: 'placed' } })
    .afterSuccess(SendReceipt)
}

await PlaceOrder.performOrThrow({ sku: 'tea' }, { env: { db: new Db() } })
