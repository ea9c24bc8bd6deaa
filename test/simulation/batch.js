import { simulate } from './schedule.js'

/** Plays `count` seeds. Returns how often each thing occurred, and for each kind of breach its seeds and shortest story. */
export async function simulateMany(library, { save, from, count, tamper, onSeed }) {
  const seen = {}
  const breaches = {}
  for (let seed = from; seed < from + count; seed++) {
    onSeed?.(seed)
    const outcome = await simulate(library, seed, save, tamper)
    for (const kind of new Set(outcome.seen)) seen[kind] = (seen[kind] ?? 0) + 1
    for (const { kind, story, length } of outcome.breaches) {
      breaches[kind] ??= { seeds: [], length: Infinity }
      breaches[kind].seeds.push(seed)
      if (length < breaches[kind].length) Object.assign(breaches[kind], { length, story: story() })
    }
    // A schedule never leaves the tick queue, so this is when Node sees unhandled rejections and messages.
    await new Promise(setImmediate)
  }
  return { seen, breaches }
}
