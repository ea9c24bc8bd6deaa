import type { Flatten, OpenContext } from '../../context/types.js'
import type { Declared, TakesAny } from '../../contract/types.js'
import type {
  Clock,
  Failure,
  Flow,
  ResultFields,
  Sendable,
  Spread,
  Status,
  Store,
  Unspread,
} from '../../interpreter/ports/dsl.js'
import type { Duration } from '../../shared/duration.js'
import type { AllServices, EnvWith, Exposed, ObjectOfServices, Reason, Service } from './facts.js'
import type { Incomplete } from './problems.js'
import type {
  ActionFacts,
  ActionNeeds,
  FinalKeys,
  IsOpen,
  IsSome,
  IsStrict,
  ObjectOfKeys,
  ObjectOfNeeds,
  State,
} from './state.js'
import type { AnyStep } from './steps.js'

export type Rest<S extends State> = IsOpen<S> extends true ? Record<string, unknown> : unknown

/** The plain `object` lets a class take an interface, which has no index signature. */
type AndMore<Named> = (Named & Record<string, unknown>) | (Named & object)

export type Params<S extends State> =
  IsOpen<S> extends true
    ? AndMore<ObjectOfNeeds<S['needs'], IsStrict<S['spec']>>>
    : IsSome<Extract<S['spec']['declared'], TakesAny>> extends true
      ? AndMore<ObjectOfNeeds<ActionNeeds<S>>>
      : ObjectOfNeeds<ActionNeeds<S>>

/** Declared as a method, so that it also takes a function of a narrower context. */
type StandIn<Env> = {
  run(context: OpenContext, flow: Flow<Env> & { failWith(code: string, details?: unknown): void }): unknown
}['run']

/**
 * The options of a call.
 *
 * @example
 * const options: PerformOptions = { signal: AbortSignal.timeout(5000) }
 */
export interface PerformOptions<Env = unknown> {
  /** Services for this call, over those from `configure`. */
  readonly env?: Partial<Env> | undefined
  /** Aborting it cancels the run. */
  readonly signal?: AbortSignal | undefined
  /** The id of the run, instead of a generated one. */
  readonly uid?: string | undefined
  /** Where this run is saved, instead of the store from `configure`. */
  readonly store?: Store | undefined
  /** Puts the tree of steps on the result. */
  readonly trace?: boolean | undefined
  /** Swaps steps, at any depth, for this call. A stand-in is held to the original's declarations. */
  readonly replace?:
    | readonly (readonly [original: AnyStep | StandIn<Env>, standIn: AnyStep | StandIn<Env>])[]
    | undefined
  /** The time for this call's retries, timeouts and caches. */
  readonly clock?: Clock | undefined
  /** The `flow` of the step that makes this call. The call is then a part of that step's run. */
  readonly parent?: Flow | undefined
}

/** The services that a call may give. */
export type CallEnv<S extends State> = EnvWith<S['spec']['env'], S['spec']['facts'], AllServices<ActionFacts<S>>>

type Unmet<S extends State> = Extract<ActionFacts<S>, Service>

type WithServices<S extends State, First extends unknown[], Options> = [
  ...Required<First>,
  options: Options & { readonly env: ObjectOfServices<Unmet<S>, IsStrict<S['spec']>> },
]

/**
 * The arguments `First`, and then the options, which must give each service that no `configure` does. A call with no
 * options matches the message, since "expected 2 arguments" would not name the service.
 */
export type WithOptions<S extends State, First extends unknown[], Options> =
  IsSome<Unmet<S>> extends false
    ? [...First, options?: Options]
    :
        | WithServices<S, First, Options>
        | [mistake: `This call needs the service \`${Unmet<S>['service']}\` in its \`env\``]

type ParamsArgument<S extends State> = true extends ActionNeeds<S>['required']
  ? [params: Params<S>]
  : [params?: Params<S>]

/**
 * With `parent`, the call's own `env` has to give only the services that the step lacks, or has with another type. Those
 * of the step lie over a `configure` too.
 */
type WithParent<S extends State, Options, Given> = [
  ...Required<ParamsArgument<S>>,
  options: Options & BesideParent<S, Given>,
]

/** As a member, it is worked out only once `Given` is known, and so not for a call that has no parent. */
type BesideParent<S extends State, Given> = {
  lacking: Giving<Extract<Exposed<ActionFacts<S>, Given>, Service>, IsStrict<S['spec']>>
}[Given extends unknown ? 'lacking' : never]

type Giving<Lacking extends Service, IsStrict> =
  IsSome<Lacking> extends true ? { readonly env: ObjectOfServices<Lacking, IsStrict> } : unknown

/**
 * A call that has passed options is not matched against the message about services, which would lead every error. The
 * last arm is never chosen. It is where `Passed` is inferred from.
 */
type Serviced<S extends State, Options, Passed> = [Passed] extends [never]
  ? WithOptions<S, ParamsArgument<S>, Options>
  : [Passed] extends [unknown]
    ? Passed extends { readonly parent: Flow<infer Given> }
      ? WithParent<S, Options, Given>
      : WithServices<S, ParamsArgument<S>, Options>
    : [params: unknown, options: Passed]

/** The same for a class whose services all come from a `configure`. Only a parent can spoil those. */
type Configured<S extends State, Options, Passed, Plain> = [Passed] extends [never]
  ? Plain
  : [Passed] extends [unknown]
    ? Passed extends { readonly parent: Flow<infer Given> }
      ? WithParent<S, Options, Given>
      : Plain
    : [params: unknown, options: Passed]

/** Params may be left out when none is required. */
export type Arguments<S extends State, Class, Options, Passed, Loose = never> =
  IsSome<Incomplete<S, Class>> extends false
    ? IsSome<Unmet<S>> extends false
      ? IsSome<AllServices<ActionFacts<S>>> extends false
        ? [...ParamsArgument<S>, options?: Options | Loose]
        : Configured<S, Options, Passed, [...ParamsArgument<S>, options?: Options | Loose]>
      : Serviced<S, Options, Passed>
    : [mistake: Incomplete<S, Class>]

type Values<Context, Keys> = { [Index in keyof Keys]: Context[Keys[Index] & keyof Context] }

type Destructured<Fields, Context, Keys extends readonly string[]> = Fields &
  readonly [Fields, ...Values<Context, Keys>]

type Fields<Context, In extends Status, Why = Failure, Output = never> = ResultFields<Context, In, Why> &
  ((Sendable<Output, In, Why> & Unspread) | Spread<In>)

type Succeeded<Context, Output> = Fields<Context, 'success', Failure, Output>
type Failed<Context, Reasons> = Fields<Partial<Context>, 'failure', Reasons | Failure<'invalid' | 'failed', undefined>>
type Stopped<Context> = Fields<Partial<Context>, Exclude<Status, 'success' | 'failure'>>

/**
 * What a call returns. Testing `success` narrows `context` and `output`. It also destructures as `[result, ...provided]`.
 *
 * @example
 * const describe = (result: Result) => (result.success ? 'done' : result.errors.fullMessages.join())
 */
export type Result<
  Context = Record<string, unknown>,
  Provided extends readonly string[] = string[],
  Reasons = Failure,
  Output = Record<string, unknown>,
> =
  | Success<Context, Provided, Output>
  | Destructured<Failed<Context, Reasons>, Partial<Context>, Provided>
  | Destructured<Stopped<Context>, Partial<Context>, Provided>

export type Success<Context, Provided extends readonly string[], Output> = Destructured<
  Succeeded<Context, Output>,
  Context,
  Provided
>

type ParsedType<One extends Declared> = One extends { parsed: infer Parsed } ? Parsed : One['type']

type ObjectOfOutputs<All extends Declared> = Flatten<
  { [One in All as One extends { optional: true } ? never : One['key']]: ParsedType<One> } & {
    [One in All as One extends { optional: true } ? One['key'] : never]?: ParsedType<One>
  }
>

/** The type of `result.output`. */
export type Output<S extends State> = ObjectOfOutputs<Extract<S['spec']['declared'], { mode: 'provide' }>>

type FinalContext<S extends State> = ObjectOfKeys<FinalKeys<S>> & Rest<S>
export type ProvidedKeys<S extends State> = S['picked'] extends readonly string[] ? S['picked'] : S['spec']['provided']

export type Failures<Fact> = Fact extends Reason ? Failure<Fact['reason'], Fact['details']> : never

/** A conditional, so that it is shown as a `Result` of the user's keys, and not by this name. */
export type Outcome<S extends State> = S extends unknown
  ? Result<FinalContext<S>, ProvidedKeys<S>, Failures<ActionFacts<S>>, Output<S>>
  : never

/** What `performOrThrow` returns. */
export type SuccessOf<S extends State> = '' extends S['known']['key']
  ? Success<FinalContext<S>, ProvidedKeys<S>, Output<S>> | Unfinished<Partial<FinalContext<S>>, ProvidedKeys<S>>
  : Success<FinalContext<S>, ProvidedKeys<S>, Output<S>>

type Unfinished<Context, Provided extends readonly string[]> = Destructured<
  Fields<Context, 'waiting' | 'running'>,
  Context,
  Provided
>

/** The options of a call on a stored run. */
export type StoredRunOptions<Env> = Omit<PerformOptions<Env>, 'signal' | 'uid' | 'parent'>

interface LaterOptions<Name> extends Pick<PerformOptions, 'uid' | 'store' | 'clock'> {
  /** How long to wait before a worker starts it, or until when. */
  readonly delay?: Duration | Date | undefined
  readonly action?: Name | undefined
}

/** The worker has the services, so the call needs none. */
export type LaterArguments<S extends State, Class, Name> =
  IsSome<Incomplete<S, Class>> extends true
    ? [mistake: Incomplete<S, Class>]
    : true extends ActionNeeds<S>['required']
      ? [params: Params<S>, options?: LaterOptions<Name>]
      : [params?: Params<S>, options?: LaterOptions<Name>]
