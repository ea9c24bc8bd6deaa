import { eq, sql } from 'drizzle-orm'
import { type } from 'ni-flow'
import { z } from 'zod'
import { Strict, WithDatabase } from './base.js'
import { orders, products } from './database.js'

const APPROVAL_LIMIT = 50_000

const Order = z.object({ sku: z.string().regex(/^[\w-]{1,40}$/), quantity: z.int().min(1).max(100) })

class TakeStock extends WithDatabase.receive(Order)
  .provide('total', type<number>())
  .failsWith('unknown_product')
  .failsWith('out_of_stock', type<{ left: number }>(), { message: ({ left }) => `Only ${left} left` }) {
  async perform() {
    const { db } = this.flow.env
    const { sku, quantity } = this.context
    const [product] = await db.select().from(products).where(eq(products.sku, sku)).for('update')
    if (!product) return this.flow.failWith('unknown_product')
    if (product.stock < quantity) return this.flow.failWith('out_of_stock', { left: product.stock })
    await db
      .update(products)
      .set({ stock: product.stock - quantity })
      .where(eq(products.sku, sku))
    this.context.total = product.cents * quantity
  }
}

export class SaveOrder extends WithDatabase.receive(Order).receive('total', type<number>()) {
  async perform() {
    const { sku, quantity, total } = this.context
    await this.flow.env.db.insert(orders).values({ id: this.flow.uid, sku, quantity, total })
  }
}

/** A rollback may run again after a crash, so this puts stock back only for an order that it has just deleted. */
class Release extends WithDatabase {
  async perform() {
    await this.flow.env.db.transaction(async (tx) => {
      const [order] = await tx.delete(orders).where(eq(orders.id, this.flow.uid)).returning()
      if (!order) return
      const stock = sql`${products.stock} + ${order.quantity}`
      await tx.update(products).set({ stock }).where(eq(products.sku, order.sku))
    })
  }
}

class AwaitApproval extends Strict.failsWith('rejected').failsWith('expired') {
  static perform = this.action()
    .waitFor('reviewed', {
      provide: { approved: z.boolean() },
      timeout: '2d',
      onTimeout: (_, flow) => flow.failWith('expired'),
    })
    .branch((_, flow) => flow.failWith('rejected'), { when: (context) => !context.approved })
}

class Ship extends Strict.dependsOn({ warehouse: type<(line: string) => void>() }).receive(Order) {
  perform() {
    this.flow.env.warehouse(`Ship ${this.context.quantity} x ${this.context.sku}`)
  }
}

/** The first two steps get the transaction as `flow.env.db`. Nothing ships until the whole order has succeeded. */
export class PlaceOrder extends WithDatabase.receive(Order, { onViolation: 'fail' }).provide('total', z.int()) {
  static uniqueId = 'place-order'
  static perform = this.action()
    .transaction('db', (chain) => chain.then(TakeStock).then(SaveOrder), { rollback: Release })
    .branch(AwaitApproval, { when: (context) => context.total > APPROVAL_LIMIT })
    .afterSuccess(Ship)
}
