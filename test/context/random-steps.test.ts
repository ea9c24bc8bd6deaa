import { enablePatches } from 'immer'
import { expect, test } from 'vitest'
import * as library from '../../src/index.js'
import { compareSteps } from './random-steps.js'

test('random operations through mutate give what plain JavaScript gives on a copy', () => {
  expect(compareSteps(library, 1, 3000)).toBeGreaterThan(25_000)
})

test("they do so with an application's applyPatches among them", () => {
  enablePatches()
  expect(compareSteps(library, 5000, 1000)).toBeGreaterThan(8000)
})

test('the comparison notices a guard that lets a change through', () => {
  const unguarded = {
    ...library,
    Interactor: { mutate: (key) => library.Interactor.mutate(key, undefined, { raw: true }) },
  }
  expect(() => compareSteps(unguarded, 1, 10)).toThrow(/given/)
})
