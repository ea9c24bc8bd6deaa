// One machine of the soak. It runs a BullMQ worker, and starts, resumes and cancels runs when it is told to.
import { startBullWorker } from 'ni-flow/bullmq'
import { postgresStore } from 'ni-flow/postgres'
import pg from 'pg'
import { Bank } from './bank.js'
import { orderFlow } from './order.js'
import { SAVE_MODES } from './plan.js'

const [url, connection] = process.argv.slice(2)
const ignore = () => {}
const pool = new pg.Pool({ connectionString: url, max: 4 })
pool.on('error', ignore).on('connect', (client) => client.on('error', ignore))

const settings = { store: postgresStore(url, { lease: '2s' }), env: { bank: new Bank(pool) }, onError: ignore }
const flows = Object.fromEntries(SAVE_MODES.map((save) => [save, orderFlow({ ...settings, save })]))

startBullWorker({ flows: Object.values(flows), connection, pollInterval: 100, retry: { attempts: 100, delay: 100 } })

function call({ plan, verb, signal, payload, deliveryId }) {
  const Order = flows[plan.save]
  if (verb === 'start') return Order.perform({ plan, items: [0, 1], trail: [], votes: [] }, { uid: plan.uid })
  return verb === 'cancel' ? Order.cancelRun(plan.uid) : Order.resume(plan.uid, signal, payload, { deliveryId })
}

process.on('disconnect', () => process.exit())
process.on('message', async ({ id, ...message }) => {
  const reply = await call(message).then(
    ({ delivery, status, context }) => ({ delivery, status, trail: context.trail }),
    (error) => ({ fault: error.code ?? String(error) }),
  )
  process.send({ id, ...reply })
})
process.send({ isReady: true })
