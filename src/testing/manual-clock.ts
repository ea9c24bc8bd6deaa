import { FOLLOWERS, type Follower } from '../durable/worker/manual-time.js'
import type { Clock } from '../interpreter/ports/fronts.js'
import { DURATION, type Duration, toMilliseconds } from '../shared/duration.js'
import { UsageError } from '../shared/errors.js'
import { checkOptions } from '../shared/options.js'

/**
 * A clock that moves only when it is told to.
 *
 * @example
 * const skipADay = (clock: ManualClock) => clock.advance('1d')
 */
export interface ManualClock extends Clock {
  /** Moves on, firing each timer at its own time. Runs, and workers on this clock, react before the next. */
  advance(duration: Duration): Promise<void>
  /** How many timers are set. */
  readonly pending: number
}

/** Taken now, so that it is the real one even if a test runner fakes the timers later. */
const { setTimeout } = globalThis

/**
 * Makes a clock for `perform(params, { clock })` or `Interactor.configure({ clock })`. It starts at `start`.
 *
 * @example
 * const clock = manualClock(new Date('2030-01-01'))
 * await clock.advance('10m')
 */
export function manualClock(start: Date | number = 0): ManualClock {
  let now = Number(start)
  const timers = new Set<{ readonly due: number; readonly callback: () => void }>()
  const settle = (): Promise<void> => new Promise((resolve) => setTimeout(resolve))
  const followers = new Set<Follower>()

  /** What one worker does may give another more to do. */
  async function catchUp(): Promise<void> {
    await settle()
    while ((await Promise.all([...followers].map((one) => one.catchUp()))).includes(true)) await settle()
  }

  const clock: ManualClock = {
    now: () => now,
    schedule(callback, milliseconds) {
      const timer = { due: now + milliseconds, callback }
      timers.add(timer)
      return () => void timers.delete(timer)
    },
    async advance(duration) {
      checkOptions('advance()', { duration: duration ?? null }, { duration: DURATION }, UsageError)
      const end = now + toMilliseconds(duration)
      for (;;) {
        await catchUp()
        const stored = await Promise.all([...followers].map((one) => one.nextDue(end)))
        const first = Math.min(...stored.map((time) => time ?? Infinity))
        const [next] = [...timers].filter(({ due }) => due <= Math.min(first, end)).sort((a, b) => a.due - b.due)
        now = Math.max(now, next?.due ?? Math.min(first, end))
        if (!next && first > end) return
        if (next && timers.delete(next)) next.callback()
      }
    },
    get pending() {
      return timers.size
    },
  }
  return Object.defineProperty(clock, FOLLOWERS, { value: followers })
}
