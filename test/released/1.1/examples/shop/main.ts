import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { startWorker } from 'ni-flow/durable'
import { sqliteStore } from 'ni-flow/sqlite'
import { openDatabase } from './database.js'
import { PlaceOrder } from './orders.js'
import { buildServer } from './server.js'

const folder = process.env.SHOP_DATA ?? 'data'
mkdirSync(folder, { recursive: true })

const store = sqliteStore(join(folder, 'flows.db'))
const env = { db: await openDatabase(join(folder, 'postgres')), warehouse: console.log }

// The worker ends the orders that nobody reviews in time.
const worker = startWorker({ flows: [PlaceOrder], store, env })
const server = buildServer({ store, env })
console.log(`The shop is at ${await server.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}`)

process.once('SIGINT', async () => {
  await server.close()
  await worker.stop()
  await Promise.all([store.close(), env.db.$client.close()])
})
