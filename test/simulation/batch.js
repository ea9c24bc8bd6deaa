import { simulate } from './schedule.js'

/** Plays `count` seeds. Returns how often each thing occurred, and for each kind of breach its seeds and shortest story. */
export async function simulateMany(library, { save, from, count, onSeed, ...options }) {
  const seen = {}
  const breaches = {}
  for (let seed = from; seed < from + count; seed++) {
    onSeed?.(seed)
    const outcome = await simulate(library, seed, save, options)
    for (const kind of new Set(outcome.seen)) seen[kind] = (seen[kind] ?? 0) + 1
    for (const { kind, story, length } of outcome.breaches) {
      const isShortest = !(breaches[kind]?.shortest[0].length <= length)
      breaches[kind] = merged(breaches[kind], {
        seeds: [seed],
        shortest: [{ seed, length }],
        story: isShortest && story(),
      })
    }
    // A schedule never leaves the tick queue, so this is when Node sees unhandled rejections and messages.
    await new Promise(setImmediate)
  }
  return { seen, breaches }
}

/** What two batches found of one kind of breach. */
export function merged(one, other) {
  if (!one) return other
  const shortest = [...one.shortest, ...other.shortest].sort((a, b) => a.length - b.length).slice(0, 5)
  const { story } = shortest[0] === one.shortest[0] ? one : other
  return { seeds: [...one.seeds, ...other.seeds], shortest, story }
}
