import { describe, expect, test } from 'vitest'
import { equalTags, LISTS, similarRows } from '../durable/format/large-values.js'
import { today } from '../model/real/calls.js'
import { ownBackend } from '../support/own-backend.js'
import { compare } from './compare.js'
import { CORRECTIONS } from './corrections.js'
import { expectToGoOn, holderOn, storedBy, tightestLimit } from './large-runs.js'
import { buildRelease, RELEASES } from './releases.js'

const releases = RELEASES.map((release) => ({ ...release, library: buildRelease(release) }))
const [first, second] = releases

describe.each(releases)('release $version', (release) => {
  const { library } = release

  test("random flows have its results and keys under today's code, also from where it had stored them", () =>
    compare(release, { earlier: releases.slice(0, releases.indexOf(release)), corrections: CORRECTIONS, runs: 200 }))

  test.each(Object.keys(LISTS))('%s that only just fitted go on, and fit in a new run', async (kind) => {
    const value = LISTS[kind](2000)
    const maxBytes = await tightestLimit(library, value)
    await expectToGoOn(today, await storedBy(library, value, maxBytes), value, maxBytes)
    await expectToGoOn(today, await storedBy(today, value, maxBytes), value, maxBytes)
  })

  test('its run is read and rolled back under a limit that is far too low for it', async () => {
    const rows = await storedBy(library, equalTags(1000))
    const { Holder, rolledBack } = holderOn(today, ownBackend({ rows }), 100)
    expect((await Holder.findRun('run')).context.value).toEqual(equalTags(1000))
    const { status } = await Holder.cancelRun('run')
    expect({ status, rolledBack }).toEqual({ status: 'cancelled', rolledBack: [1000] })
  })
})

describe('at the default limit', () => {
  test.each([
    ['400,000 equal tags of 1.0', first, () => equalTags(400_000)],
    ['60,000 similar rows of 1.0', first, () => similarRows(60_000)],
    ['200,000 equal tags of 1.1', second, () => equalTags(200_000)],
    ['50,000 similar rows of 1.1', second, () => similarRows(50_000)],
  ])('%s go on, and fit in a new run', async (_, { library }, make) => {
    const value = make()
    await expectToGoOn(today, await storedBy(library, value), value)
    await expectToGoOn(today, await storedBy(today, value), value)
  })
})

test('1.1 takes up a run whose texts were shared to fit, and hands it back', async () => {
  const value = similarRows(500)
  const rows = await storedBy(today, value, 40_000)
  let latest
  const onWrite = (written) => {
    latest = written
  }
  const older = holderOn(second.library, ownBackend({ rows, onWrite }))
  expect((await older.Holder.resume('run', 'first')).context.value).toEqual(value)
  const newer = holderOn(today, ownBackend({ rows: latest }))
  expect((await newer.Holder.resume('run', 'second')).context.value).toEqual(value)
})

describe('the comparison fails', () => {
  const reasonOf = (comparison) => comparison.then(String, (error) => (error.cause ?? error).message)
  // As corrections of a later version they explain what differs, but need not all be met in so few runs.
  const known = CORRECTIONS.filter(({ version }) => version === second.version).map((one) => ({
    ...one,
    version: '99',
  }))

  test.each([
    ['keys', /0xcbf29ce484222325n/i, '1n', "keys differ from 1.1's (sync)"],
    ['a result', 'uid: this.uid', 'id: this.uid', "results differ from 1.1's (sync)"],
    ['what is stored', 'var FORMAT = 2', 'var FORMAT = 3', 'was saved in format 3'],
  ])('if %s should change', async (_, text, other, reason) => {
    const library = buildRelease(second, (code) => code.replace(text, other))
    expect(await reasonOf(compare({ ...second, library }, { corrections: known, runs: 10 }))).toContain(reason)
  })

  test('if a correction explains nothing', async () => {
    const corrections = [...known, { name: 'nothing', version: second.version, explains: () => false }]
    expect(await reasonOf(compare(second, { corrections, runs: 10 }))).toContain('corrections that explain nothing')
  })

  test('if the history lacks the commit', () => {
    expect(() => buildRelease({ version: '0.9', commit: '0000000' })).toThrow('git fetch --unshallow')
  })
})
