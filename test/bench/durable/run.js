// npm run bench:durable [-- <wait | saga | bytes | backlog | listing>…]
import { machine } from '../turns.js'
import { backlogTable } from './backlog.js'
import { bytesTable } from './bytes.js'
import { listingTable } from './listing.js'
import { ratesTable } from './rates.js'

const TABLES = {
  wait: ['Step, wait, signal, step', () => ratesTable('wait')],
  saga: ['Five steps, each with a rollback', () => ratesTable('saga')],
  bytes: ['Bytes written, at a size and at ten times that size', bytesTable],
  backlog: ['A backlog of runs from performLater', backlogTable],
  listing: ['A page of 50 runs', listingTable],
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TABLES)
const unknown = chosen.find((name) => !Object.hasOwn(TABLES, name))
if (unknown !== undefined) {
  console.error(`There is no workload "${unknown}". Choose from: ${Object.keys(TABLES).join(', ')}.`)
  process.exit(2)
}

console.log(machine)
for (const name of chosen) {
  const [title, measure] = TABLES[name]
  console.log(`\n${title}`)
  console.table(await measure())
}
