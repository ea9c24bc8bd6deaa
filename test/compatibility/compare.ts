import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { inBatches } from '../model/check.js'
import { today } from '../model/real/calls.js'
import { predict } from '../model/rules/predict.js'
import { isAtLeast } from '../model/scenarios/features.js'
import { generate } from '../model/scenarios/generate.js'
import { prepare } from '../model/scenarios/prepare.js'
import { describeScenario, shrink } from '../model/scenarios/shrink.js'
import { ownBackend } from '../support/own-backend.js'
import { MODES, observe, statesOf } from './observe.js'

/**
 * Runs random flows under a release and under today's code: from their start, and from a random state in which that release, or
 * one of the `earlier` ones, had stored them. Rejects with the smallest flow that differs, or if a correction explains nothing.
 */
export async function compare(release, { earlier = [], corrections = [], runs }) {
  const applicable = corrections.filter(({ version }) => isAtLeast(version, release.version))
  const unused = new Set(applicable.filter(({ version }) => version === release.version))

  async function check(trials) {
    const outcomes = await inBatches(trials, (trial) => attempt(trial, release, applicable))
    for (const correction of outcomes.flatMap(({ explainedBy }) => explainedBy)) unused.delete(correction)
    const wrong = trials[outcomes.findIndex(({ unexplained }) => unexplained)]
    if (wrong) await failWithSmallest(wrong, release, applicable)
    return outcomes
  }

  const seeds = Array.from({ length: runs }, (_, seed) => seed)
  for (const mode of modesOf(release)) {
    await check(seeds.map((seed) => ({ seed, mode, scenario: generate({ seed, version: release.version }) })))
  }
  for (const { rule, focus } of unused) if (rule) await check(trialsOfRule(rule, focus, release))
  for (const writer of [...earlier, release]) {
    for (const mode of modesOf(writer).filter(({ isStored }) => isStored)) {
      const outcomes = await check(
        seeds.map((seed) => ({ seed, mode, writer, scenario: oneCallWithWaits(seed, writer) })),
      )
      const unfinished = outcomes.filter(({ rows }) => ['waiting', 'running'].includes(rows?.[0].status))
      expect(unfinished.length, 'runs that were taken up half way').toBeGreaterThan(runs / 10)
    }
  }
  expect(
    [...unused].map(({ name }) => name),
    'corrections that explain nothing',
  ).toEqual([])
}

const modesOf = ({ version }) => MODES.filter(({ since }) => isAtLeast(version, since))

function oneCallWithWaits(seed, { version }) {
  const scenario = generate({ seed, focus: ['waitFor'], version })
  return { ...scenario, calls: [{ ...scenario.calls[0], replaces: false }] }
}

/** A few flows in which a rule of the model comes into play, for a fault that is too rare for the others to meet. */
function trialsOfRule(rule, focus, { version }) {
  const [mode] = MODES
  const trials = []
  for (let seed = 0; trials.length < 10 && seed < 4000; seed++) {
    const scenario = generate({ seed, focus, version })
    const uses = predict(prepare(scenario, mode)).flatMap(({ rules }) => rules)
    if (uses.some((use) => use.rule === rule)) trials.push({ seed, mode, scenario })
  }
  return trials
}

/** Compares one scenario. With a `writer`, both sides start from one of the states in which that release stored it. */
async function attempt({ seed, mode, writer, scenario: generated }, release, corrections) {
  const scenario = prepare(generated, mode)
  const states = writer ? await statesOf(writer.library, scenario) : []
  const rows = states[seed % states.length]
  const olds = await observe(release.library, scenario, ownBackend({ rows }))
  const nows = await observe(today, scenario, ownBackend({ rows }))
  const explainedBy = []
  for (const [call, old] of olds.entries()) {
    const now = nows[call]
    for (const difference of differencesBetween(old, now)) {
      const found = corrections.filter(({ explains }) => explains({ ...difference, old, now, call, scenario, rows }))
      if (found.length === 0) return { explainedBy, rows, unexplained: { ...difference, old, now, call } }
      explainedBy.push(...found)
    }
    // A call in which other steps ran leaves other caches and counts of tries to the next.
    if (!isDeepStrictEqual(old.log, now.log)) break
  }
  return { explainedBy, rows }
}

async function failWithSmallest(trial, release, corrections) {
  const differenceIn = async (scenario) => (await attempt({ ...trial, scenario }, release, corrections)).unexplained
  const smallest = await shrink(trial.scenario, differenceIn)
  const { field, old, now } = await differenceIn(smallest)
  const what = `${field} differ from ${release.version}'s (${trial.mode.name}${trial.writer ? ', from half way' : ''})`
  expect(now, `${what}, seed ${trial.seed}: ${describeScenario(prepare(smallest, trial.mode))}`).toEqual(old)
}

/** Each is `{ field, at }`: which of the things that `observe` gives, and where in that list. */
function differencesBetween(old, now) {
  return Object.keys(old).flatMap((field) => {
    const places = Array.from({ length: Math.max(old[field].length, now[field].length) }, (_, at) => at)
    return places.filter((at) => !isDeepStrictEqual(old[field][at], now[field][at])).map((at) => ({ field, at }))
  })
}
