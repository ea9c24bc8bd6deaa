import { isClass } from '../../dsl/classes.js'
import { CLOCK, STORE } from '../../dsl/settings.js'
import type { Clock, Store } from '../../interpreter/ports/durable.js'
import { DELAY_OPTIONS, type DelayOptions } from '../../shared/delays.js'
import { DURATION, type Duration, toMilliseconds } from '../../shared/duration.js'
import { UsageError } from '../../shared/errors.js'
import { COUNT, checkOptions, FUNCTION, OBJECT, type OptionRules, RECORD } from '../../shared/options.js'
import { type Backoff, DEFAULT_BACKOFF } from '../rows/backoff.js'

/**
 * The options of `startWorker` and `startBullWorker`.
 *
 * @example
 * const patient: Partial<WorkerOptions> = { retry: { attempts: 10, delay: '5s' }, concurrency: 4 }
 */
export interface WorkerOptions {
  /** The classes whose runs it takes up. */
  readonly flows: readonly { readonly '~spec': unknown }[]
  /** How many runs and jobs at once. The default is 10. */
  readonly concurrency?: number | undefined
  /** How often it looks for due work. The default is 250 ms. */
  readonly pollInterval?: Duration | undefined
  /** For jobs that throw, and runs that kill their process: 5 attempts by default, the second after 1 s, and each wait twice the last. */
  readonly retry?:
    | ({ readonly attempts?: number | undefined; readonly delay?: Duration | undefined } & DelayOptions)
    | undefined
  /** These four take the place of the flows' own. `env` lies over theirs. */
  readonly env?: object | undefined
  readonly store?: Store | undefined
  readonly clock?: Clock | undefined
  readonly onError?: ((error: unknown) => unknown) | undefined
}

export const WORKER_OPTIONS: OptionRules = {
  flows: {
    expected: 'a list of interactor classes',
    test: (value) => Array.isArray(value) && value.length > 0 && value.every(isClass),
  },
  concurrency: COUNT,
  pollInterval: DURATION,
  retry: RECORD,
  env: OBJECT,
  store: STORE,
  clock: CLOCK,
  onError: FUNCTION,
}

export function backoffOf(caller: string, { retry = {} }: WorkerOptions): Backoff {
  checkOptions(`${caller}, \`retry\``, retry, { attempts: COUNT, delay: DURATION, ...DELAY_OPTIONS }, UsageError)
  const { attempts = DEFAULT_BACKOFF.attempts, delay = DEFAULT_BACKOFF.delay } = retry
  return { ...retry, attempts, delay: toMilliseconds(delay) }
}
