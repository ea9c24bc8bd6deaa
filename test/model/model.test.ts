import { expect, test } from 'vitest'
import { sized } from '../support/size.js'
import { expectAgreement, MODES } from './check.js'
import { caseFor, MAIN_PAIRS, PAIRS, savedCases } from './pairs.js'

const flowsPerMode = sized({ short: 10, full: 1000 })

// The search for flows takes longer than running them, so these are the ones that find-covering-cases.ts has saved.
const { wanted, saved } = sized({
  short: { wanted: MAIN_PAIRS, saved: ['short'] },
  full: { wanted: PAIRS, saved: ['short', 'full'] },
})

test('every pair of verbs and options does what the model does', async ({ annotate }) => {
  const cases = saved.flatMap(savedCases)
  await expectAgreement(cases)
  const reached = new Set(cases.flatMap(({ pairs }) => pairs))
  await annotate(`${cases.length} flows reached ${reached.size} pairs: ${[...reached].sort().join(', ')}`)
  const missed = wanted.filter((pair) => !reached.has(pair))
  expect(missed, 'after a change to the generator, run find-covering-cases.ts').toEqual([])
})

test('random flows that lean to a pair do what the model does', async () => {
  const pairs = PAIRS.slice(0, sized({ short: 10, full: PAIRS.length }))
  await expectAgreement(pairs.map((pair, at) => caseFor(pair, 5_000_000 + at)))
})

test.each(MODES)('random flows with $name do what the model does', async (mode) => {
  const firstSeed = MODES.indexOf(mode) * 1_000_000
  await expectAgreement(Array.from({ length: flowsPerMode }, (_, at) => ({ seed: firstSeed + at, mode })))
})
