// Rewrites covering-cases.json, the flows of the short test. Run it after a change to the generator or the list of features:
//   npx tsx test/model/find-covering-cases.ts && npm run format
import { writeFileSync } from 'node:fs'
import { MODES } from './check.js'
import { coveringCases, PAIRS } from './pairs.js'

const candidates = [...coveringCases(4)]
const missing = new Set(PAIRS)
const gainOf = ({ pairs }) => pairs.filter((pair) => missing.has(pair)).length
const chosen = []
while (missing.size > 0) {
  const best = candidates.reduce((one, other) => (gainOf(other) > gainOf(one) ? other : one))
  if (gainOf(best) === 0) throw new Error(`No flow reaches ${[...missing].join(', ')}.`)
  for (const pair of best.pairs) missing.delete(pair)
  chosen.push([best.seed, best.focus.join(' + '), MODES.indexOf(best.mode)])
}
writeFileSync(new URL('covering-cases.json', import.meta.url), JSON.stringify(chosen))
