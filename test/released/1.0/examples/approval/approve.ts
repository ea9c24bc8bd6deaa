// npx tsx docs/examples/approval/approve.ts <uid> <approver>
import { Expense, store } from './expense.js'

const [uid = '', approver] = process.argv.slice(2)
const { status, delivery } = await Expense.resume(uid, 'approved', { approver })
console.log(`The approval was ${delivery}, and the run's status is ${status}`)
await store.close()
