import type { DelayOptions } from '../../shared/delays.js'
import type { Duration } from '../../shared/duration.js'
import type { ErrorClass } from '../../tree/nodes.js'
import type { IsOpen, Known, State, StepContext } from './state.js'
import type { GivesOf, Handler, Inline, MethodName, Step, ValueOf } from './steps.js'
import type { After } from './wiring.js'

type ErrorTest = ErrorClass | ((error: unknown) => boolean | Promise<boolean>)

interface RetryOptions extends DelayOptions {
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

interface RecoverOptions<Fallback> {
  /** The reason codes and the error classes that it takes. The default is all. */
  readonly on?: string | ErrorClass | readonly (string | ErrorClass)[]
  /** Runs in the place of the step. */
  readonly with?: Fallback
}

/** The step that the options belong to. */
type Own = { given: unknown; as: string; provide: readonly string[] }

/** A rollback also sees what its step wrote. */
type UndoContext<S extends State, Context, Of extends Own> = [Of] extends [never]
  ? Context
  : StepContext<
      After<
        S,
        never,
        | GivesOf<S, Of['given'], Of>
        | ([Of['as']] extends [never] ? never : Known<Of['as'], ValueOf<S, Of['given'], unknown>, 'step'>)
      >
    >

/** The options of a verb that runs a group of steps. */
export interface GroupOptions<S extends State, Context = StepContext<S>, Of extends Own = never> {
  /** The name in messages, traces and `.failureOf`. The default is the name of the class, function or method. */
  readonly name?: string
  /** Stores what the step returns under this key. */
  readonly as?: string
  /** Runs if the run fails after this step has finished, in the place of the class's `rollback()`. */
  readonly rollback?: Step<S, UndoContext<S, Context, Of>>
  /** With `'start'`, the rollback also runs if this step fails, throws or is in doubt. The default is `'finish'`. */
  readonly rollbackOn?: 'finish' | 'start'
  /** After this long, each attempt is given up with a `TimeoutError`. */
  readonly timeout?: Duration
  /** Runs the step again if it throws: a count of attempts, or the details. */
  readonly retry?: number | RetryOptions
  /** Remembers what the step gave, for equal inputs. */
  readonly cache?: CacheOptions<S, Context>
  /** Lets the chain go on if this step fails or throws: `true`, a step to run in its place, or the details. */
  readonly recover?: boolean | Step<S, Context> | RecoverOptions<Step<S, Context>>
  /** Runs when this step fails the chain, after `.failure`. */
  readonly onFailure?: Handler<S>
  readonly onCancel?: Handler<S>
  readonly onTerminate?: Handler<S>
}

export interface StepOptions<S extends State, Context = StepContext<S>, Of extends Own = never>
  extends GroupOptions<S, Context, Of> {
  /** Runs this action of the class, instead of `perform`. */
  readonly action?: string
}

export type Providing<Provide> = {
  /** The outputs that an inline step or a method writes. In strict mode, the compiler counts no others. */
  readonly provide?: Provide
}

export type Outputting<S extends State> = readonly (IsOpen<S> extends true
  ? string
  : Exclude<S['spec']['declared'], { mode: 'receive' }>['key'])[]

/** What a step sees that has the option `provide`. */
export type Writing<S extends State, Provide extends readonly string[]> = StepContext<S, never, Provide[number]>

/** The options of `.then`. Its `as` and `provide` are inferred apart, since the functions among the others depend on them. */
export type ThenOptions<S extends State, Given, As extends string, Provide extends readonly string[]> = StepOptions<
  S,
  Writing<S, Provide>,
  { given: Given; as: As; provide: Provide }
> &
  Providing<Provide> & { readonly as?: As }

/** The bound of a verb's options. Without it, a wrong literal would only make the options `never`. */
export type Literals = object & Pick<GroupOptions<State>, 'timeout' | 'rollbackOn'>
