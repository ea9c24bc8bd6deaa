import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { expect } from 'vitest'
import { flowsOf, isAtLeast, numbered } from '../model/trees.js'
import { ownBackend } from '../support/own-backend.js'
import { MODES, observe, statesOf } from './observe.js'
import { today } from './releases.js'

/**
 * Runs random flows under a release and under today's code: from their start, and from a random state in which that release, or
 * one of the `earlier` ones, had stored them. Rejects with the smallest flow that differs, or if a correction explains nothing.
 */
export async function compare(release, { earlier = [], corrections = [], runs }) {
  const applicable = corrections.filter(({ version }) => isAtLeast(version, release.version))
  const unused = new Set(applicable.filter(({ version }) => version === release.version))

  async function expectAgreement(flow, mode, rows) {
    const [old, now] = [
      await observe(release.library, flow, mode, ownBackend({ rows })),
      await observe(today, flow, mode, ownBackend({ rows })),
    ]
    const unexplained = differencesBetween(old, now).filter((difference) => {
      const found = applicable.filter(({ explains }) => explains({ ...difference, old, now, flow, mode, rows }))
      for (const correction of found) unused.delete(correction)
      return found.length === 0
    })
    if (unexplained.length === 0) return
    const what = `${unexplained[0].field} differ from ${release.version}'s (${mode.name}${rows ? ', from half way' : ''})`
    expect(now, what).toEqual(old)
  }

  const check = (writer, more, body) =>
    fc.assert(fc.asyncProperty(flowsOf(writer.version).map(numbered), ...more, body), { seed: 1618, numRuns: runs })

  for (const mode of modesOf(release)) await check(release, [], (flow) => expectAgreement(flow, mode))
  for (const writer of [...earlier, release]) {
    for (const mode of modesOf(writer).filter(({ waits }) => waits)) {
      let unfinished = 0
      await check(writer, [fc.nat()], async (flow, pick) => {
        const states = await statesOf(writer.library, flow, mode)
        if (states.length === 0) return
        const rows = states[pick % states.length]
        if (['waiting', 'running'].includes(rows[0].status)) unfinished++
        await expectAgreement(flow, mode, rows)
      })
      expect(unfinished, 'runs that were taken up half way').toBeGreaterThan(runs / 10)
    }
  }
  expect(
    [...unused].map(({ name }) => name),
    'corrections that explain nothing',
  ).toEqual([])
}

const modesOf = ({ version }) => MODES.filter(({ since }) => isAtLeast(version, since))

/** Each is `{ field, at }`: which of the things that `observe` gives, and where in that list. */
function differencesBetween(old, now) {
  return Object.keys(old).flatMap((field) => {
    const places = Array.from({ length: Math.max(old[field].length, now[field].length) }, (_, at) => at)
    return places.filter((at) => !isDeepStrictEqual(old[field][at], now[field][at])).map((at) => ({ field, at }))
  })
}
