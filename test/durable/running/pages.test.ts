import { expect, test } from 'vitest'
import { tapped } from '../../support/stores.js'

/** Runs steps that each have a rollback, and gives the change of every update. */
async function updatesOf(steps: number, save: 'waits' | 'steps') {
  const { flow, taps, App } = tapped()
  const changes = []
  taps.update = (proceed, _uid, _revision, change) => {
    changes.push(change)
    return proceed()
  }
  const names = Array.from({ length: steps }, (_, index) => `step${index}`)
  const withStep = (chain, name) => chain.then(async () => 1, { name, as: name, rollback: async () => {} })
  const Flow = flow((chain) => names.reduce(withStep, chain).checkpoint(), App.configure({ save }))
  expect((await Flow.perform()).status).toBe('success')
  return changes
}

test.each(['waits', 'steps'] as const)("with save: '%s', a short saga has no page to add or to empty", async (save) => {
  const changes = await updatesOf(5, save)
  expect(changes.flatMap(({ jobs = [] }) => jobs)).toEqual([])
  // One before each step, one at the checkpoint and one at the end.
  expect(changes).toHaveLength(7)
})

test('a longer run has its first page after 4,000 characters, and the others after 2,000', async () => {
  const changes = await updatesOf(20, 'steps')
  const [first, ...others] = changes.flatMap(({ jobs = [] }) => jobs).map(({ state }) => state.length)
  expect(first).toBeGreaterThan(4000)
  expect(others.length).toBeGreaterThan(1)
  for (const length of others) expect(Math.floor(length / 1000)).toBe(2)
})
