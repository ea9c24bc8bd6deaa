// What every subject of the use case shares: the input's schema, and three async services.
import { z } from 'zod'

export const Order = z.object({ userId: z.number().int(), sku: z.string().min(1), quantity: z.number().int().positive() })

export const findUser = async (id) => ({ id, name: 'Ann', discount: 10 })
export const priceOf = async (sku) => sku.length * 100
export const saveOrder = async (userId, total) => userId + total

/** The use case as one function, which is how the peers that only check the input would have it. */
export async function place({ userId, sku, quantity }) {
  const user = await findUser(userId)
  const total = (await priceOf(sku)) * quantity - user.discount
  return { total, orderId: await saveOrder(userId, total) }
}
