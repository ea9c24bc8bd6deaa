import type { Duration } from '../../shared/duration.js'
import type { ErrorClass } from '../../tree/nodes.js'
import type { State, StepContext } from './state.js'
import type { Handler, Inline, MethodName, Step } from './steps.js'

type ErrorTest = ErrorClass | ((error: unknown) => boolean)

interface RetryOptions {
  /** How often the step may run in all. The default is 3. */
  readonly attempts?: number
  /** The wait before the second attempt. */
  readonly delay?: Duration
  /** How the wait grows. A number is the factor from one wait to the next. */
  readonly backoff?: number | 'fixed' | 'linear' | 'exponential'
  /** The errors that are worth another attempt. The default is all. */
  readonly on?: ErrorTest | readonly ErrorTest[]
}

interface CacheOptions<S extends State, Context> {
  /** How long an entry lasts. The default is for good. */
  readonly ttl?: Duration
  /** How many entries are kept. The default is 1,000. */
  readonly max?: number
  /** What tells calls apart, instead of the values that the step receives. */
  readonly key?: MethodName<S> | Inline<S, Context>
}

/** The options of a verb that runs a group of steps. */
export interface GroupOptions<S extends State, Context = StepContext<S>> {
  /** The name in messages, traces and `.failureOf`. The default is the name of the class, function or method. */
  readonly name?: string
  /** Stores what the step returns under this key. */
  readonly as?: string
  /** Runs if the run fails after this step has finished, in the place of the class's `rollback()`. */
  readonly rollback?: Step<S, Context>
  /** With `'start'`, the rollback also runs if this step fails, throws or is in doubt. The default is `'finish'`. */
  readonly rollbackOn?: 'finish' | 'start'
  /** After this long, each attempt is given up with a `TimeoutError`. */
  readonly timeout?: Duration
  /** Runs the step again if it throws: a count of attempts, or the details. */
  readonly retry?: number | RetryOptions
  /** Remembers what the step gave, for equal inputs. */
  readonly cache?: CacheOptions<S, Context>
  /** Runs when this step fails the chain, after `.failure`. */
  readonly onFailure?: Handler<S>
  readonly onCancel?: Handler<S>
  readonly onTerminate?: Handler<S>
}

export interface StepOptions<S extends State, Context = StepContext<S>> extends GroupOptions<S, Context> {
  /** Runs this action of the class, instead of `perform`. */
  readonly action?: string
}
