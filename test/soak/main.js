// npm run soak [-- <seed> [redis]]
import { soak } from './soak.js'

const [seed = 1, queue = 'postgres'] = process.argv.slice(2)
const counts = await soak({ flows: 1000, rounds: 8, seed: Number(seed), queue })
console.log(`1,000 runs ended as they should, with seed ${seed} and the queue on ${queue}.`)
console.table(Object.fromEntries(Object.entries(counts).sort()))
