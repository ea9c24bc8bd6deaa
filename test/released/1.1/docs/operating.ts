import { Interactor, type } from 'ni-flow'
import { memoryStore, startWorker } from 'ni-flow/durable'

const bank = { isDown: true }

function refund() {
  if (bank.isDown) throw new Error('The bank is down')
  console.log('refunded')
}

const App = Interactor.configure({ store: memoryStore(), strict: true, onError: () => {} })

class Order extends App.receive('sku', type<string>()) {
  static uniqueId = 'order'
  static perform = this.action(() => console.log('charged'), { name: 'charge', rollback: refund })
    .branch((_, flow) => flow.fail('Sold out'), { when: () => bank.isDown })
}

const worker = startWorker({ flows: [Order] })

const { uid, status } = await Order.performLater({ sku: 'lamp' }, { delay: '10ms' })
console.log(status) // → waiting

const result = await Order.findRun(uid, { wait: '10s' }) // → charged
console.log(result?.status) // → failure

let cursor: string | undefined
do {
  const page = await Order.listRuns({ attention: true, limit: 100, cursor })
  for (const run of page.runs) console.log(run.rollbackErrors.map(String)) // → [ 'Error: The bank is down' ]
  cursor = page.cursor
} while (cursor)

bank.isDown = false
const repaired = await Order.retryRun(uid) // → refunded
console.log(repaired.status, repaired.rollbackErrors) // → failure []

const again = await Order.retryRun(uid, { restart: true }) // → charged
console.log(again.status) // → success

await worker.stop()
