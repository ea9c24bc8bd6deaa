import type { OpenContext } from '../../context/types.js'
import type { Clock, Flow, ResultFields, Status, Store } from '../../interpreter/ports/dsl.js'
import type { ActionNeeds, FinalKeys, IsOpen, ObjectOfKeys, ObjectOfNeeds, State } from './state.js'
import type { AnyInteractor } from './steps.js'

type Rest<S extends State> = IsOpen<S> extends true ? Record<string, unknown> : unknown

/** The plain `object` lets a class with no declarations take an interface, which has no index signature. */
type ParamsOf<S extends State> =
  IsOpen<S> extends true
    ? (ObjectOfNeeds<S['needs']> & Record<string, unknown>) | (ObjectOfNeeds<S['needs']> & object)
    : ObjectOfNeeds<ActionNeeds<S>>

/** Declared as a method, so that it also takes a function of a narrower context. */
type StandIn<Env> = { run(context: OpenContext, flow: Flow<Env>): unknown }['run']

/**
 * The options of a call.
 *
 * @example
 * const options: PerformOptions = { signal: AbortSignal.timeout(5000) }
 */
export interface PerformOptions<Env = unknown> {
  /** Services for this call, over those from `configure`. */
  readonly env?: Partial<Env>
  /** Aborting it cancels the run. */
  readonly signal?: AbortSignal
  /** The id of the run, instead of a generated one. */
  readonly uid?: string
  /** Where this run is saved, instead of the store from `configure`. */
  readonly store?: Store
  /** Puts the tree of steps on the result. */
  readonly trace?: boolean
  /** Swaps steps, at any depth, for this call. A stand-in is held to the original's declarations. */
  readonly replace?: readonly (readonly [
    original: AnyInteractor | StandIn<Env>,
    standIn: AnyInteractor | StandIn<Env>,
  ])[]
  /** The time for this call's retries, timeouts and caches. */
  readonly clock?: Clock
}

/** Params may be left out when none is required. */
export type Arguments<S extends State, Options> = true extends ActionNeeds<S>['required']
  ? [params: ParamsOf<S>, options?: Options]
  : [params?: ParamsOf<S>, options?: Options]

type Values<Context, Keys> = { [Index in keyof Keys]: Context[Keys[Index] & keyof Context] }

type Destructured<Fields, Context, Keys extends readonly string[]> = Fields &
  readonly [Fields, ...Values<Context, Keys>]

type Succeeded<Context> = ResultFields<Context, 'success'>
type Stopped<Context> = ResultFields<Partial<Context>, Exclude<Status, 'success'>>

/**
 * What a call returns. Testing `success` narrows `context`. It also destructures as `[result, ...provided]`.
 *
 * @example
 * const describe = (result: Result) => (result.success ? 'done' : result.errors.fullMessages.join())
 */
export type Result<Context = Record<string, unknown>, Provided extends readonly string[] = string[]> =
  Success<Context, Provided> | Destructured<Stopped<Context>, Partial<Context>, Provided>

export type Success<Context, Provided extends readonly string[]> = Destructured<Succeeded<Context>, Context, Provided>

type FinalContext<S extends State> = ObjectOfKeys<FinalKeys<S>> & Rest<S>
type ProvidedKeys<S extends State> = S['picked'] extends readonly string[] ? S['picked'] : S['spec']['provided']

export type ResultOf<S extends State> = Result<FinalContext<S>, ProvidedKeys<S>>

/** What `performOrThrow` returns. */
export type SuccessOf<S extends State> =
  | Success<FinalContext<S>, ProvidedKeys<S>>
  | ('' extends S['known']['key'] ? Unfinished<Partial<FinalContext<S>>, ProvidedKeys<S>> : never)

type Unfinished<Context, Provided extends readonly string[]> = Destructured<
  ResultFields<Context, 'waiting' | 'running'>,
  Context,
  Provided
>

/** The options of a call on a stored run. */
export type StoredRunOptions<Env> = Omit<PerformOptions<Env>, 'signal' | 'uid'>
