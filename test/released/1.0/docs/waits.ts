import { Interactor } from 'ni-flow'
import { startWorker } from 'ni-flow/durable'
import { sqliteStore } from 'ni-flow/sqlite'
import { z } from 'zod'

const store = sqliteStore('flows.db')
const App = Interactor.configure({ store })

class Onboard extends App.receive('email', z.email()).provide('signer', z.string()) {
  static uniqueId = 'onboard'
  static perform = this.action()
    .then((context) => console.log('contract sent to', context.email))
    .waitFor('signed', { provide: { signer: z.string() }, timeout: '7d' })
    .then((context) => console.log('account opened for', context.signer))
}

const { uid, status, waitingFor } = await Onboard.perform({ email: 'a@example.com' }) // → contract sent to a@example.com
console.log(status, waitingFor) // → waiting [ 'signed' ]

// In any process, at any later time:
const { delivery } = await Onboard.resume(uid, 'signed', { signer: 'sales' }) // → account opened for sales
console.log(delivery) // → applied

const worker = startWorker({ flows: [Onboard] })

await worker.stop()
await store.close()
