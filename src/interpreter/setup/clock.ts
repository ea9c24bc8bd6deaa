import { LONGEST_TIMER } from '../../shared/duration.js'

/**
 * Where a run gets its time. Tests swap it for `manualClock()` from `ni-flow/testing`.
 *
 * @example
 * const isPast = (clock: Clock, date: Date) => clock.now() > date.getTime()
 */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number
  /** Calls back once, after that many milliseconds. Returns a function that calls it off. */
  schedule(callback: () => void, milliseconds: number): () => void
}

export const systemClock: Clock = {
  now: () => Date.now(),
  schedule(callback, milliseconds) {
    let timer: ReturnType<typeof setTimeout>
    const wait = (left: number): void => {
      timer = left > LONGEST_TIMER ? setTimeout(wait, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(callback, left)
    }
    wait(milliseconds)
    return () => clearTimeout(timer)
  },
}

/** That of a call or a worker, over that of the class. */
export function clockOf(options: { readonly clock?: Clock }, settings: { readonly clock?: Clock }): Clock {
  return options.clock ?? settings.clock ?? systemClock
}
