import { setImmediate } from 'node:timers/promises'
import { Random } from '../../simulation/random.js'

const RANDOM_PATHS = 6

/** Runs a program down its paths, with its setting on and off. Returns the first fault, and the path that led to it. */
export async function faultOf({ define }, Kit, { seed, source }) {
  const settings = /kit\.(isOn|rounds)/.test(source) ? [true, false] : [true]
  for (const isOn of settings) {
    const fault = await explore(define, Kit, isOn, new Random(seed))
    if (fault) return fault
  }
}

/**
 * A path is a Map from a place to the choice that is made there, and the first choice is the default. Each choice of
 * each place that a run reaches is tried, on the path that first reached it. Then some are mixed at random.
 */
async function explore(define, Kit, isOn, random) {
  const counts = new Map()
  const paths = [new Map()]
  let path
  const kit = new Kit(isOn, (place, count) => {
    if (!counts.has(place)) for (let choice = 1; choice < count; choice++) paths.push(new Map(path).set(place, choice))
    counts.set(place, count)
    return path.get(place) ?? 0
  })
  let play
  try {
    play = define(kit)
  } catch (error) {
    return `${error} (while it was being defined)`
  }
  const mixed = () =>
    [...counts].filter(() => random.chance(0.3)).map(([at, count]) => [at, random.between(1, count - 1)])
  for (let mixes = 0; paths.length > 0 || mixes < RANDOM_PATHS; ) {
    if (paths.length === 0) mixes++
    path = paths.shift() ?? new Map(mixed())
    await play().catch((error) => kit.hear(error))
    // Background steps are still running.
    await setImmediate()
    if (kit.faults.length > 0)
      return `${kit.faults[0]} (path: ${JSON.stringify({ isOn, ...Object.fromEntries(path) })})`
  }
}
