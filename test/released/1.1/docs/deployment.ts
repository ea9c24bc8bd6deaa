import { Interactor } from 'ni-flow'
import { startBullWorker } from 'ni-flow/bullmq'
import { postgresStore } from 'ni-flow/postgres'

const url = process.env.DATABASE_URL as string
const store = postgresStore(url, { schema: 'flows' })

class Remind extends Interactor.configure({ store }) {
  static uniqueId = 'remind'
  static perform = this.action().sleep('50ms').then(() => console.log('woken by a worker'))
}

const worker = startBullWorker({ flows: [Remind], connection: url })

const { uid } = await Remind.perform()
while (!(await Remind.findRun(uid))?.success) await new Promise((resolve) => setTimeout(resolve, 20))
// → woken by a worker

await worker.stop()
await store.close()
