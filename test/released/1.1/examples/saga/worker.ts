// The second process. It is an ordinary worker, and knows only what the store tells it.
import { setTimeout } from 'node:timers/promises'
import { startWorker } from 'ni-flow/durable'
import { Order, store } from './order.js'

const worker = startWorker({ flows: [Order] })

let order = await Order.findRun('order-1')
while (order?.status === 'running') {
  await setTimeout(100)
  order = await Order.findRun('order-1')
}
console.log(`The order ends as a ${order?.status}: ${order?.errors.fullMessages.join(', ')}.`)

await worker.stop()
await store.close()
