import type { DelayOptions } from '../../shared/delays.js'
import type { Duration } from '../../shared/duration.js'
import type { ErrorClass } from '../../tree/nodes.js'
import type { BeforeRollback } from './handlers.js'
import type { Passing, Seeing } from './params.js'
import type { IfStrict, IsOpen, State, StepContext, Unwritten } from './state.js'
import type { Handler, Inline, MethodName, Step, StepGives } from './steps.js'
import type { After } from './wiring.js'

type ErrorTest = ErrorClass | ((error: unknown) => boolean | Promise<boolean>)

interface RetryOptions extends DelayOptions {
  /** How often the step may run in all. The default is 3. */
  readonly attempts?: number | undefined
  /** The wait before the second attempt. */
  readonly delay?: Duration | undefined
  /** How the wait grows. A number is the factor from one wait to the next. */
  readonly backoff?: number | 'fixed' | 'linear' | 'exponential' | undefined
  /** The errors that are worth another attempt. The default is all. */
  readonly on?: ErrorTest | readonly ErrorTest[] | undefined
}

/** A step may see an output that it is about to write. What runs before it finds none. */
type BeforeStep<S extends State, Context, Key = Exclude<Unwritten<S>, S['known']['key']>> = [Key] extends [never]
  ? Context
  : Omit<Context, Key & string>

interface CacheOptions<S extends State, Context> {
  /** How long an entry lasts. The default is for good. */
  readonly ttl?: Duration | undefined
  /** How many entries are kept. The default is 1,000. */
  readonly max?: number | undefined
  /** What tells calls apart, instead of the values that the step receives. */
  readonly key?: MethodName<S> | Inline<S, BeforeStep<S, Context>> | undefined
}

interface RecoverOptions<Fallback> {
  /** The reason codes and the error classes that it takes. The default is all. */
  readonly on?: string | ErrorClass | readonly (string | ErrorClass)[] | undefined
  /** Runs in the place of the step. */
  readonly with?: Fallback
}

/** What an inline rollback sees. As a member, it is worked out only where there is one. */
export type Undoing<Context = unknown> = { context: Context }

/** The option `as`, unless there is none. */
export type Storing<As> = [As] extends [never] ? unknown : { as: As }

/** The chain as a step left it. */
export type Undone<S extends State, Gives, On> = After<S, never, IfStrict<S, BeforeRollback<S, Gives, On>>>

export type UndoingGroup<S extends State, Gives, On, Params = object> = {
  context: Seeing<StepContext<Undone<S, Gives, On>>, Params>
}

export type UndoingStep<S extends State, Given, As, Provide, On, Params> = {
  context: Seeing<
    StepContext<After<S, never, BeforeRollback<S, StepGives<S, Given, Storing<As> & { provide: Provide }>, On>>>,
    Params
  >
}

export type RollbackTime = 'finish' | 'start'

/** These options are inferred apart from the rest, since the types of the functions among those depend on them. */
export type Hinting<As, On> = { readonly as?: As | undefined; readonly rollbackOn?: On | undefined }

/** The options of a verb that runs a group of steps. */
export interface GroupOptions<S extends State, Context = StepContext<S>, Of extends Undoing = Undoing<Context>> {
  /** The name in messages, traces and `.failureOf`. The default is the name of the class, function or method. */
  readonly name?: string | undefined
  /** Stores what the step returns under this key. */
  readonly as?: string | undefined
  /** Runs if the run fails after this step has finished, in the place of the class's `rollback()`. */
  readonly rollback?: Step<S, Of['context']>
  /** With `'start'`, the rollback also runs if this step fails, throws or is in doubt. The default is `'finish'`. */
  readonly rollbackOn?: RollbackTime | undefined
  /** After this long, each attempt is given up with a `TimeoutError`. */
  readonly timeout?: Duration | undefined
  /** Runs the step again if it throws: a count of attempts, or the details. */
  readonly retry?: number | RetryOptions | undefined
  /** Remembers what the step gave, for equal inputs. */
  readonly cache?: CacheOptions<S, Context> | undefined
  /** Lets the chain go on if this step fails or throws: `true`, a step to run in its place, or the details. */
  readonly recover?: boolean | Step<S, Context> | RecoverOptions<Step<S, Context>>
  /** Runs when this step fails the chain, after `.failure`. */
  readonly onFailure?: Handler<S>
  readonly onCancel?: Handler<S>
  readonly onTerminate?: Handler<S>
}

export interface StepOptions<S extends State, Context = StepContext<S>, Of extends Undoing = Undoing<Context>>
  extends GroupOptions<S, Context, Of> {
  /** Runs this action of the class, instead of `perform`. */
  readonly action?: string | undefined
}

export type Providing<Provide> = {
  /** The outputs that an inline step or a method writes. In strict mode, the compiler counts no others. */
  readonly provide?: Provide | undefined
}

export type Outputting<S extends State> = readonly (IsOpen<S> extends true
  ? string
  : Exclude<S['spec']['declared'], { mode: 'receive' }>['key'])[]

/** What a step sees that has the option `provide`. */
export type Writing<S extends State, Provide extends readonly string[]> = StepContext<S, never, Provide[number]>

/** The options of `.then`. */
export type ThenOptions<
  S extends State,
  Given,
  As,
  Provide extends readonly string[],
  On,
  Params = object,
  Names extends PropertyKey = never,
> = StepOptions<
  S,
  Seeing<Writing<S, Provide>, NoInfer<Params>>,
  UndoingStep<S, Given, As, Provide, On, NoInfer<Params>>
> &
  Passing<S, StepContext<S>, Params, Names> &
  Providing<Provide> &
  Hinting<As, On>

/** The bound of a verb's options. Without it, a wrong literal would only make the options `never`. */
export type Literals = object & Pick<GroupOptions<State>, 'timeout' | 'rollbackOn'>
