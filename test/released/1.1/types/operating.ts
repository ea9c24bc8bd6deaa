import { Interactor, type } from 'ni-flow'
import { startWorker } from 'ni-flow/durable'
import { toMermaid } from 'ni-flow/inspect'
import { exact } from './exact.js'

export class Order extends Interactor.dependsOn({ db: type<string>() }).receive('id', type<number>()).provide('total', type<number>()) {
  static archive = this.action(() => {}, { retry: { delay: '1s', maxDelay: '1m', jitter: true } })
  perform() {}
}

export async function operate() {
  const { uid } = await Order.performLater({ id: 1 }, { delay: new Date(), action: 'archive' })
  await Order.performLater({ id: 'one' }) // error: 'string' is not assignable to type 'number'
  await Order.performLater({ id: 1 }, { delay: 'soon' }) // error: "soon"
  await Order.performLater({ id: 1 }, { action: 'archve' }) // error: "archve"

  const run = await Order.findRun(uid, { wait: '10s' })
  toMermaid(Order, { run })
  ;[Order].map(toMermaid)

  const { runs, cursor } = await Order.listRuns({ status: 'failure', attention: true, limit: 10 })
  exact<string | undefined>()(cursor)
  for (const one of runs) if (one.success) exact<number>()(one.context.total)
  await Order.listRuns({ status: 'done' }) // error: "done"

  const again = await Order.retryRun(uid, { restart: true, env: { db: 'pool' } })
  if (again.success) exact<number>()(again.context.total)
  await Order.retryRun(uid) // error: needs the service

  const worker = startWorker({ flows: [Order], retry: { maxDelay: '5m', jitter: 0.5 } })
  await worker.stop({ timeout: '20s' })
  process.once('SIGTERM', worker.stop)
  await Promise.resolve().then(worker.stop).finally(worker.stop)
}

// A service that a step configures keeps its type further out.
const Live = Order.configure({ env: { db: 'pool' } })
export class Outer extends Interactor { static perform = this.action(Live) }
export class Mistyped extends Interactor.configure({ env: { db: 7 } }) { static perform = this.action(Live) }
export async function serve() {
  await Outer.perform({ id: 1 })
  await Outer.perform({ id: 1 }, { env: { db: 'other' } })
  await Outer.perform({ id: 1 }, { env: { db: 7 } }) // error: 'number' is not assignable to type 'string'
  await Mistyped.perform({ id: 1 }) // error: needs the service
}
