import { type } from 'ni-flow'
import { z } from 'zod'
import { Strict, WithDatabase } from './base.js'
import { products } from './database.js'

const Product = z.object({
  sku: z.string().regex(/^[\w-]{1,40}$/),
  cents: z.int().min(1).max(1_000_000),
  stock: z.int().min(0).max(1_000_000),
})

// A row can be anything until it is checked.
class AddProduct extends WithDatabase.receive('row', z.unknown().pipe(Product), { onViolation: 'fail' })
  .provide('sku', type<string>())
  .failsWith('duplicate', type<{ sku: string }>(), { message: ({ sku }) => `${sku} is already in the shop` }) {
  async perform() {
    const { row } = this.context
    const [added] = await this.flow.env.db.insert(products).values(row).onConflictDoNothing().returning()
    if (!added) return this.flow.failWith('duplicate', { sku: row.sku })
    this.context.sku = added.sku
  }
}

/** Takes the good rows, and lists the bad ones in `result.recovered`. A fault of the database still rejects. */
export class ImportProducts extends Strict.receive(z.object({ rows: z.array(z.unknown()) }), { onViolation: 'fail' }) {
  static perform = this.action().each('rows', AddProduct, {
    as: 'row',
    isolated: true,
    collect: { sku: 'skus' },
    recover: { on: ['invalid', 'duplicate'] },
  })
}
