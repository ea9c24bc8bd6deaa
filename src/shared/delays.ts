import { DURATION, type Duration, toMilliseconds } from './duration.js'
import type { OptionRules } from './options.js'

/** What a step's `retry` and a worker's have in common. */
export interface DelayOptions {
  /** The longest wait between two attempts. */
  readonly maxDelay?: Duration | undefined
  /** Shortens each wait by a random part of it, up to this share: 0 to 1, or `true` for 1. */
  readonly jitter?: boolean | number | undefined
}

export const DELAY_OPTIONS: OptionRules = {
  maxDelay: DURATION,
  jitter: {
    expected: 'true, false, or a number from 0 to 1',
    test: (value) => typeof value === 'boolean' || (typeof value === 'number' && value >= 0 && value <= 1),
  },
}

export function boundedDelay(delay: number, { maxDelay = Number.MAX_VALUE, jitter = 0 }: DelayOptions): number {
  const longest = Math.min(delay, toMilliseconds(maxDelay))
  return jitter ? longest * (1 - Number(jitter) * Math.random()) : longest
}
