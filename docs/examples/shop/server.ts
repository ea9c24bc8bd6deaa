import Fastify, { type FastifyReply } from 'fastify'
import type { FailureOf, ParamsOf, ResultOf } from 'ni-flow'
import type { Store } from 'ni-flow/durable'
import { z } from 'zod'
import { type Database, products } from './database.js'
import { PlaceOrder } from './orders.js'
import { ImportProducts } from './products.js'

/** A new reason in any step does not compile until it has a status here. */
const STATUS: Record<FailureOf<typeof PlaceOrder>['code'], number> = {
  invalid: 422,
  unknown_product: 404,
  out_of_stock: 409,
  rejected: 403,
  expired: 410,
  failed: 400,
}

function sendOrder(reply: FastifyReply, { uid, status, failure, errors, output }: ResultOf<typeof PlaceOrder>) {
  if (failure) return reply.code(STATUS[failure.code]).send({ reason: failure.code, errors })
  return reply.code(status === 'success' ? 200 : 202).send({ id: uid, status, ...output })
}

export function buildServer(options: { store: Store; env: { db: Database; warehouse: (line: string) => void } }) {
  const server = Fastify()

  server.get('/products', async () => options.env.db.select().from(products).orderBy(products.sku))

  server.post<{ Body: unknown[] }>('/products', async (request, reply) => {
    const result = await ImportProducts.perform({ rows: request.body }, options)
    if (!result.success) return reply.code(422).send({ errors: result.errors })
    return {
      added: result.context.skus.filter((sku) => sku !== undefined),
      refused: result.recovered.map(({ index, messages }) => ({ index, messages })),
    }
  })

  // The body can go in as it is: the class checks its keys, and drops all others.
  server.post<{ Body: ParamsOf<typeof PlaceOrder> }>('/orders', async (request, reply) =>
    sendOrder(reply, await PlaceOrder.perform({ ...request.body }, options)),
  )

  server.get<{ Params: { id: string } }>('/orders/:id', async (request, reply) => {
    const result = await PlaceOrder.findRun(request.params.id, options)
    return result ? sendOrder(reply, result) : reply.callNotFound()
  })

  // A real shop would check here who is asking.
  server.post<{ Params: { id: string } }>('/orders/:id/review', async (request, reply) => {
    const review = z.object({ approved: z.boolean() }).safeParse(request.body)
    if (!review.success) return reply.code(422).send({ errors: z.flattenError(review.error).fieldErrors })
    if (!(await PlaceOrder.findRun(request.params.id, options))) return reply.callNotFound()
    return sendOrder(reply, await PlaceOrder.resume(request.params.id, 'reviewed', review.data, options))
  })

  return server
}
