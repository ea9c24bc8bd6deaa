import { boundedDelay, type DelayOptions } from '../../shared/delays.js'
import { toMilliseconds } from '../../shared/duration.js'
import { LAST_TIME } from '../store/backend.js'

/** How jobs, and runs that met a fault, are tried again. */
export interface Backoff extends DelayOptions {
  readonly attempts: number
  /** Milliseconds before the second attempt. Each later wait is twice as long, up to `maxDelay` or an hour. */
  readonly delay: number
}

export const DEFAULT_BACKOFF: Backoff = { attempts: 5, delay: 1000 }

export function delayAfter(attempts: number, { delay, jitter, maxDelay }: Backoff): number {
  const doubled = Math.min(delay * 2 ** Math.min(attempts - 1, 60), LAST_TIME)
  return boundedDelay(doubled, { jitter, maxDelay: maxDelay ?? Math.max(delay, toMilliseconds('1h')) })
}
