import { expect, test } from 'vitest'
import { sized } from '../support/size.js'
import { expectAgreement, MODES } from './check.js'
import { coveringCases, PAIRS, savedCases } from './pairs.js'

const flowsPerMode = sized({ short: 20, full: 1500 })

// The search for flows takes longer than running them, so the short test uses those that find-covering-cases.ts has saved.
const casesForPairs = sized({ short: savedCases, full: () => [...coveringCases(4)] })

test('every pair of verbs and options does what the model does', async ({ annotate }) => {
  const cases = casesForPairs()
  await expectAgreement(cases)
  const reached = new Set(cases.flatMap(({ pairs }) => pairs))
  await annotate(`${cases.length} flows reached ${reached.size} pairs: ${[...reached].sort().join(', ')}`)
  const missed = PAIRS.filter((pair) => !reached.has(pair))
  const reachedThoughRefused = [...reached].filter((pair) => !PAIRS.includes(pair))
  expect({ missed, reachedThoughRefused }, 'after a change to the generator, run find-covering-cases.ts').toEqual({
    missed: [],
    reachedThoughRefused: [],
  })
})

test.each(MODES)('random flows with $name do what the model does', async (mode) => {
  const firstSeed = MODES.indexOf(mode) * 1_000_000
  await expectAgreement(Array.from({ length: flowsPerMode }, (_, at) => ({ seed: firstSeed + at, mode })))
})
