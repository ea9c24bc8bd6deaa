// Rewrites covering-cases.json, the flows of the short test. Run it after a change to the generator or the list of features:
//   npx tsx test/model/find-covering-cases.ts && npm run format
import { writeFileSync } from 'node:fs'
import { coveringCases, MAIN_PAIRS, PAIRS } from './pairs.js'

/** A few of the candidates that together reach some pairs. */
function fewOf(candidates, pairs) {
  const missing = new Set(pairs)
  const chosen = []
  let left = candidates.map((one) => ({ one, gain: one.pairs }))
  while (missing.size > 0) {
    left = left.map(({ one, gain }) => ({ one, gain: gain.filter((pair) => missing.has(pair)) }))
    const best = left.reduce((one, other) => (other.gain.length > one.gain.length ? other : one))
    if (best.gain.length === 0) throw new Error(`No flow reaches ${[...missing].join(', ')}.`)
    for (const pair of best.gain) missing.delete(pair)
    chosen.push(best.one)
  }
  return chosen
}

const notReachedBy = (cases) => {
  const reached = new Set(cases.flatMap(({ pairs }) => pairs))
  return PAIRS.filter((pair) => !reached.has(pair))
}

const forMainPairs = [...coveringCases(MAIN_PAIRS, 2)]
const candidates = [...forMainPairs, ...coveringCases(notReachedBy(forMainPairs), 1)]
const short = fewOf(candidates, MAIN_PAIRS)
const full = fewOf(candidates, notReachedBy(short))
const toJson = (cases) => cases.map(({ seed, focus }) => [seed, focus.join(' + ')])
writeFileSync(
  new URL('covering-cases.json', import.meta.url),
  JSON.stringify({ short: toJson(short), full: toJson(full) }),
)
