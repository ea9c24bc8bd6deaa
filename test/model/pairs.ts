import { readFileSync } from 'node:fs'
import { MODES } from './check.js'
import { predict } from './rules/predict.js'
import { FEATURES, LEAVES, withNeeds } from './scenarios/features.js'
import { generate } from './scenarios/generate.js'
import { prepare } from './scenarios/prepare.js'
import { STORED_VERBS } from './scenarios/vocabulary.js'

/** No store can keep the state of these, so a pause inside one is refused. */
export const REFUSED_AROUND_A_PAUSE = [
  'parallel',
  'concurrency',
  'around',
  'transaction',
  'afterSuccess',
  'async',
  'timeout',
  'retry',
  'cache',
  'recover',
]

const needsAny = (feature, others) => withNeeds(feature).some((one) => others.includes(one))

const needing = (...others) => FEATURES.filter((feature) => needsAny(feature, others))

const STORED = needing(...STORED_VERBS)

/** A store awaits at every step, so the order of arms that start together is not known. test/simulation has these with a store. */
const SIDE_BY_SIDE = ['concurrency', 'interleaving']

const nameOf = (...pair) => pair.sort().join(' + ')

const pairsOf = (ones, others) => [
  ...new Set(ones.flatMap((one) => others.flatMap((other) => (one === other ? [] : nameOf(one, other))))),
]

/** A resume cannot be given stand-ins, so a call that has them ends at its first wait. */
const AFTER_A_PAUSE = STORED.filter((feature) => /^waitFor\.|continueFrom/.test(feature))

/** A stored run refuses a cursor. */
const LEFT_OUT = [...pairsOf([...SIDE_BY_SIDE, 'each.cursor'], STORED), ...pairsOf(needing('replace'), AFTER_A_PAUSE)]

export const PAIRS = pairsOf(FEATURES, FEATURES).filter((pair) => !LEFT_OUT.includes(pair))

/** `npm test` leaves an option of an option, such as `cache.ttl`, at one pair. */
export const MAIN_PAIRS = PAIRS.filter((pair) => !pair.includes('.') || pair.split(' + ').includes('then'))

/** In the model neither of these can take effect inside the other, so they count at links that follow each other. */
const NEIGHBOURS = new Set([
  ...pairsOf(needing(...LEAVES), needing(...LEAVES, 'failsWith', 'parent', 'replace.stub')),
  ...pairsOf(needing('waitFor', 'sleep', 'checkpoint', 'job'), needing(...REFUSED_AROUND_A_PAUSE, 'job')),
  ...pairsOf(['handoffTo'], needing('async', 'job', 'afterSuccess')),
  ...pairsOf(['replace.stub'], needing('job')),
  nameOf('stop', 'async.timeout'),
])

/** The pairs of features that took effect in one run of a scenario, at one link or at a link and one directly inside it. */
function pairsReachedBy(scenario, mode) {
  const featuresAt = new Map()
  for (const { feature, site } of predict(prepare(scenario, mode)).flatMap(({ effects }) => effects)) {
    featuresAt.set(site, (featuresAt.get(site) ?? new Set()).add(feature))
  }
  const at = (site) => [...(featuresAt.get(site) ?? [])]
  return new Set(
    [...featuresAt.keys()].flatMap((site) => [
      ...pairsOf(at(site), [...at(site), ...at(site.parent)]),
      ...pairsOf(at(site), at(site.previous)).filter((pair) => NEIGHBOURS.has(pair)),
    ]),
  )
}

const MOST_TRIES = 20_000

/** A case that makes both features of a pair likely, in a mode where they can take effect. */
export function caseFor(pair, seed) {
  const focus = pair.split(' + ')
  const modes = MODES.filter((mode) => focus.every((feature) => allows(mode, feature)))
  return { seed, focus, mode: modes[seed % modes.length] }
}

/** A case, with the `pairs` that it reaches. Only the model runs here, which is quick. */
const withPairs = (one) => ({ ...one, pairs: [...pairsReachedBy(generate(one), one.mode)] })

/** Picks cases until each of some pairs is reached `times` times, or has had its tries. */
export function* coveringCases(pairs, times) {
  const counts = new Map(pairs.map((pair) => [pair, 0]))
  let seed = 0
  for (const pair of pairs) {
    for (let tries = 0; counts.get(pair) < times && tries < MOST_TRIES; tries++) {
      const found = withPairs(caseFor(pair, ++seed))
      const wanted = found.pairs.filter((one) => counts.get(one) < times)
      for (const one of wanted) counts.set(one, counts.get(one) + 1)
      if (wanted.length > 0) yield found
    }
  }
}

/** The cases of the `short` test, or those that the `full` one adds. They are in covering-cases.json. */
export function savedCases(size) {
  const saved = JSON.parse(readFileSync(new URL('covering-cases.json', import.meta.url), 'utf8'))
  return saved[size].map(([seed, pair]) => withPairs(caseFor(pair, seed)))
}

function allows({ isAsync, isStored, isWatched }, feature) {
  if (STORED.includes(feature)) return isStored
  if (feature === 'each.cursor') return isAsync && !isStored
  if (SIDE_BY_SIDE.includes(feature) && (isStored || isWatched)) return false
  return isAsync || !needsAny(feature, ['timeout', 'retry.delay', 'failure.timeout', 'interleaving'])
}
