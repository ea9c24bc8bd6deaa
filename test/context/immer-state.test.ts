// What src/context/drafts/immer-state.ts relies on. If a release of immer fails here, that module must follow it.
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { Immer } from 'immer'
import { expect, test } from 'vitest'
import { startImmer } from '../../src/context/drafts/immer-draft.js'
import { baseIn, copyIn, stateOf, TYPES } from '../../src/context/drafts/immer-state.js'

const require = createRequire(import.meta.url)

test("a draft's state has its base, and from the first write the one copy that immer reads and writes", () => {
  const base = { n: 1 }
  const draft = new Immer().createDraft(base)
  const state = stateOf(draft)
  expect(baseIn(state)).toBe(base)
  expect(copyIn(state)).toBeUndefined()
  draft.n = 2
  const copy = copyIn(state)
  copy.put = 'there'
  draft.n = 3
  expect({ copy, put: draft.put, base }).toEqual({ copy: { n: 3, put: 'there' }, put: 'there', base: { n: 1 } })
})

test("a child's write copies its holder, which then has the child's draft in its place", () => {
  const draft = new Immer().createDraft({ child: { n: 1 } })
  const { child } = draft
  child.n = 2
  expect(copyIn(stateOf(draft)).child).toBe(child)
})

test.each([
  ['object', {}],
  ['array', []],
  ['map', new Map()],
  ['set', new Set()],
])('the readable build knows a draft of kind %s by the names and the number that we show', (kind, base) => {
  const { type_, base_, modified_ } = stateOf(startImmer().createDraft(base))
  expect({ type_, base_, modified_ }).toEqual({ type_: TYPES[kind], base_: base, modified_: false })
})

test('the minified build has the short names that we show', () => {
  const minified = require(join(dirname(require.resolve('immer')), 'immer.cjs.production.js'))
  const draft = minified.createDraft(['before'])
  draft[0] = 'after'
  const { r, t, e } = stateOf(draft)
  expect({ r, t, e }).toEqual({ r: TYPES.array, t: ['before'], e: ['after'] })
})
