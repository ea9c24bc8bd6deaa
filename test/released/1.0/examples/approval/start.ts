// npx tsx docs/examples/approval/start.ts 120
import { Expense, store } from './expense.js'

const { uid, waitingFor } = await Expense.perform({ euros: process.argv[2] ?? 120 })
console.log(`The expense waits for "${waitingFor}". Approve it, now or in a few days:`)
console.log(`  npx tsx docs/examples/approval/approve.ts ${uid} finance`)
await store.close()
