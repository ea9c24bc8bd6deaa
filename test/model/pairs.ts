import { readFileSync } from 'node:fs'
import { MODES } from './check.js'
import { predict } from './rules/predict.js'
import { generate } from './scenarios/generate.js'
import { prepare } from './scenarios/prepare.js'
import { VERBS } from './scenarios/vocabulary.js'

/** Where the rules call `tookEffect` says what counts for each: a timeout that fired, a cache that hit, a rollback that ran. */
const FEATURES = [
  ...VERBS,
  ...['maps', 'collect', 'concurrency', 'until', 'lends'],
  ...['timeout', 'retry', 'cache', 'as', 'rollback', 'rollbackOn', 'recover', 'action'],
  ...['onFailure', 'onCancel', 'onTerminate', 'failureOf', 'failure', 'rescueFrom'],
  ...['rollback()', 'hooks', 'default', 'optional', 'schema', 'dependsOn', 'env', 'subclass', 'strict', 'replace'],
]

/** No store can keep the state of these, so a wait inside one is refused. */
export const REFUSED_AROUND_A_WAIT = [
  'parallel',
  'concurrency',
  'around',
  'lends',
  'async',
  'timeout',
  'retry',
  'cache',
  'recover',
]

const nameOf = (...pair) => pair.sort().join(' + ')

const isRefused = (pair) => pair.includes('waitFor') && pair.some((one) => REFUSED_AROUND_A_WAIT.includes(one))

export const PAIRS = FEATURES.flatMap((one, at) => FEATURES.slice(at + 1).map((other) => [one, other]))
  .filter((pair) => !isRefused(pair))
  .map((pair) => nameOf(...pair))

/** The pairs of features that took effect in one run of a scenario, at one link or at a link and one directly inside it. */
function pairsReachedBy(scenario, mode) {
  const pairs = new Set()
  const featuresAt = new Map()
  for (const { feature, site } of predict(prepare(scenario, mode)).flatMap(({ effects }) => effects)) {
    featuresAt.set(site, (featuresAt.get(site) ?? new Set()).add(feature))
  }
  for (const [site, features] of featuresAt) {
    const near = [...features, ...(featuresAt.get(site.parent) ?? [])]
    for (const one of features) for (const other of near) if (one !== other) pairs.add(nameOf(one, other))
  }
  return pairs
}

const MOST_TRIES = 3000

/**
 * Picks scenarios until each pair is reached `times` times, or has had its tries. Only the model runs here, which is quick.
 * Yields `{ seed, focus, mode, pairs }`.
 */
export function* coveringCases(times) {
  const counts = new Map(PAIRS.map((pair) => [pair, 0]))
  let seed = 0
  for (const pair of PAIRS) {
    const focus = pair.split(' + ')
    const modes = MODES.filter((mode) => focus.every((feature) => allows(mode, feature)))
    for (let tries = 0; counts.get(pair) < times && tries < MOST_TRIES * times; tries++) {
      const mode = modes[++seed % modes.length]
      const pairs = [...pairsReachedBy(generate({ seed, focus }), mode)]
      if (!pairs.some((one) => counts.get(one) < times)) continue
      for (const one of pairs) counts.set(one, counts.get(one) + 1)
      yield { seed, focus, mode, pairs }
    }
  }
}

/** The cases in covering-cases.json, with the pairs that they reach today. */
export function savedCases() {
  const saved = JSON.parse(readFileSync(new URL('covering-cases.json', import.meta.url), 'utf8'))
  return saved.map(([seed, pair, modeIndex]) => {
    const [focus, mode] = [pair.split(' + '), MODES[modeIndex]]
    return { seed, focus, mode, pairs: [...pairsReachedBy(generate({ seed, focus }), mode)] }
  })
}

function allows({ isAsync, isStored, isWatched }, feature) {
  const needs = { waitFor: isStored, timeout: isAsync, concurrency: !isStored && !isWatched }
  return !(feature in needs) || needs[feature]
}
