import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { ContextOf } from '../../context/types.js'
import type { DeclarationOptions, Mode } from '../../contract/declaration.js'
import type {
  Contract,
  Contracts,
  Declare,
  Declared,
  DeclareEach,
  DeclareSchema,
  Flagged,
  InputOf,
  NamedKeys,
  OutputOf,
  Written,
} from '../../contract/types.js'
import type { RunList, RunQuery, Store } from '../../interpreter/ports/dsl.js'
import type { Duration } from '../../shared/duration.js'
import type { Chain } from './chain.js'
import type { Configuration } from './configuration.js'
import type { EnvWith, Failing, Reason, Service, Strict } from './facts.js'
import type { InteractorInstance } from './instance.js'
import type { Literals, Outputting, ThenOptions } from './options.js'
import type {
  Arguments,
  CallEnv,
  LaterArguments,
  Outcome,
  PerformOptions,
  StoredRunOptions,
  SuccessOf,
  WithOptions,
} from './result.js'
import type { Inputs, IsStrict, Outputs, Replace, Spec, Start, State } from './state.js'
import type { AnyStep, FactsOf, Fits, StateOf, StepOf, Stepped } from './steps.js'
import type { FitsPayload, FitsSignal, Signal } from './waits.js'
import type { Refuse, UnlessErased } from './wiring.js'

/**
 * A base class, as `.receive`, `.mutate`, `.provide` and `.configure` return it. It is exported so that a project can
 * emit declarations for its interactors; there is no need to write it.
 *
 * @example
 * export const Authorised = Interactor.receive('userId', type<string>())
 */
export interface InteractorClass<S extends State> extends Statics, Performing<S> {
  new (): S['self'] & InstanceOf<S['spec']>
  readonly '~spec': S['spec']
  readonly '~base': S
}

/** A type of its own, or the hover of `perform` would begin with the whole state. */
type Performing<S extends State> = {
  /** Runs the interactor. */
  perform: Chain<S>
}

type InstanceOf<Class extends Spec> = InteractorInstance<
  ContextOf<Class['declared'], IsStrict<Class>>,
  EnvWith<Class['env'], Class['facts']>
> &
  (unknown extends Failing<Class['facts']> ? unknown : { readonly flow: Failing<Class['facts']> })

export type BaseInteractor = InteractorClass<Start<Spec<never, [], unknown, never>, unknown>>

type AnyClass = { readonly '~spec': Spec; readonly '~base': State }

/** Only a class that a user wrote has a `prototype` type, and with it members of its own. */
type MembersOf<Class> = 'prototype' extends keyof Class ? Class['prototype' & keyof Class] : PerformOf<Class>['self']

type PerformOf<Class> = StateOf<Class['perform' & keyof Class]>

type AsKnown<One extends Declared> = One extends { mode: 'provide' } ? Outputs<One> : Inputs<One>

/** An inherited action, under the declarations of a subclass. */
type Inherited<S extends State, Class extends Spec, Self, Added extends Declared> = S extends unknown
  ? State<
      Class,
      Self,
      [Added] extends [never] ? S['known'] : Replace<S['known'], AsKnown<Added>>,
      [S['needs']] extends [never] ? never : Exclude<S['needs'], { key: Added['key'] }>,
      S['picked'],
      S['facts']
    >
  : never

type IsSame<A, B> = (<One>() => One extends A ? 1 : 2) extends <One>() => One extends B ? 1 : 2 ? true : false

/** A class that was written for 1.0 may have its own static with one of these names. */
type NewStatic = 'failsWith' | 'dependsOn' | 'performLater' | 'listRuns' | 'retryRun'

type Shadowing<Class, Name = NewStatic> = Name extends keyof Class & keyof Statics
  ? IsSame<Class[Name], Statics[Name]> extends true
    ? never
    : Name
  : never

type OwnStatic<Class> = Exclude<keyof Class, keyof BaseInteractor | 'prototype'> | Shadowing<Class>

// The compiler works an alias's argument out again wherever the alias mentions it, but that of a conditional type only
// once. That is the purpose of each `extends unknown` in this folder that has no union to take apart.

/** Most declarations follow another, where there is nothing of a user's class to carry over. */
type Derived<
  Class extends AnyClass,
  Next extends Spec,
  Added extends Declared = never,
> = keyof Class extends keyof BaseInteractor
  ? InteractorClass<Inherited<Class['~base'], Next, Class['~base']['self'], Added>>
  : Kept<Class, Next, Added> & InteractorClass<Inherited<PerformOf<Class>, Next, MembersOf<Class>, Added>>

type Kept<Class, Next extends Spec, Added extends Declared> = [OwnStatic<Class>] extends [never]
  ? unknown
  : {
      [Name in OwnStatic<Class>]: [StateOf<Class[Name]>] extends [never]
        ? Class[Name] extends string
          ? string
          : Class[Name]
        : Chain<Inherited<StateOf<Class[Name]>, Next, MembersOf<Class>, Added>>
    } & { readonly '~own'?: true }

type IsUnion<One, All = One> = One extends unknown ? ([All] extends [One] ? false : true) : never

/** The keys of an object have no order that the compiler knows, so each place after them may hold any. */
type Appended<Old extends readonly string[], Key extends string> = [Key] extends [never]
  ? Old
  : true extends IsUnion<Key>
    ? [...Old, ...Key[]]
    : [...Old, Key]

type Declaring<Class extends AnyClass, Added extends Declared, Old extends Spec = Class['~spec']> = Old extends unknown
  ? Derived<
      Class,
      Spec<
        Replace<Old['declared'], Added>,
        Added['mode'] extends 'provide'
          ? Appended<Old['provided'], Exclude<Added['key'], Old['provided'][number]>>
          : Old['provided'],
        Old['env'],
        Old['facts']
      >,
      Added
    >
  : never

type Noting<Class extends AnyClass, Facts, Env = unknown, Old extends Spec = Class['~spec']> = Old extends unknown
  ? Derived<Class, Spec<Old['declared'], Old['provided'], Old['env'] & Env, Facts>>
  : never

type Reserved<Key> = `The key \`${Extract<Key, 'errors' | 'then' | '__proto__'>}\` is reserved`

type Unreserved<Key> = Key extends 'errors' | 'then' | '__proto__' ? Reserved<Key> : Key

type SchemaProblems<How, Input, Output> = How extends 'receive'
  ? [NamedKeys<Input>] extends [never]
    ? 'The keys of this schema cannot be listed. Put it under a key'
    : Input extends string | number | readonly unknown[]
      ? 'The keys of this schema cannot be listed. Put it under a key'
      :
          | Reserved<keyof Input>
          | `This schema gives the key \`${Exclude<NamedKeys<Output>, keyof Input>}\`, which it does not take`
  : 'Only .receive() takes a whole schema. Give each key its contract'

type FitsKeys<How, Given> = Given extends string
  ? unknown
  : Refuse<
      Given extends StandardSchemaV1 ? SchemaProblems<How, InputOf<Given>, OutputOf<Given>> : Reserved<keyof Given>
    >

type IsSet<Options, Name extends string> = Options extends { readonly [Key in Name]: true } ? true : false

/** With an object of contracts, or a schema, the options come second. */
type DeclaredBy<How extends Mode, First, Second, Default, Optional, Raw> = First extends string
  ? Flagged<Declare<First, How, Second, Default>, Optional, Raw>
  : Flagged<
      First extends StandardSchemaV1
        ? DeclareSchema<InputOf<First>, OutputOf<First>>
        : DeclareEach<First, How, Second extends { readonly default: infer Given } ? Given : never>,
      IsSet<Second, 'optional'>,
      IsSet<Second, 'raw'>
    >

type Declarer<How extends Mode> = <
  Class extends AnyClass,
  const Key extends string | StandardSchemaV1 | Contracts,
  const Given extends Key extends string ? Contract : DeclarationOptions | undefined = undefined,
  Default extends InputOf<Given> | (() => InputOf<Given>) = never,
  Optional extends boolean = false,
  Raw extends boolean = false,
>(
  this: Class,
  key: Unreserved<Key> & NoInfer<FitsKeys<How, Key>>,
  contract?: Given,
  options?: Omit<DeclarationOptions, 'default'> & {
    readonly default?: Default
    readonly optional?: Optional
    readonly raw?: Raw
  },
) => Declaring<Class, DeclaredBy<How, Key, Given, Default, Optional, Raw>>

type DetailsOf<Given> =
  Given extends Exclude<Contract, undefined> ? Written<InputOf<Given>, OutputOf<Given>> : undefined

type ReasonOptions<Given> = {
  /** What goes into `errors`. The default is the code. */
  readonly message?: string | ((details: DetailsOf<Given>) => string)
}

type ServicesOf<Given> = { [Name in keyof Given & string]: Service<Name, OutputOf<Given[Name]>> }[keyof Given & string]

type First<Class extends AnyClass> = Start<Class['~spec'], Class['prototype' & keyof Class]>

/** With no first step, `Given` is every step. A default of `never` would leave an inline step untyped. */
type Started<S extends State, Given, Options> = [AnyStep] extends [Given] ? S : Stepped<S, Given, Options>

type ActionName<
  Class,
  Name = Exclude<keyof Class, Exclude<keyof Statics, NewStatic> | '~spec' | '~base' | 'prototype'>,
> = Name extends keyof Class ? ('~chain' extends keyof Class[Name] ? Name : never) : never

type Named<Class, Name> = StateOf<Class[Name & keyof Class]>

type Call<S extends State, Name> = S extends unknown
  ? Arguments<S, PerformOptions<CallEnv<S>> & { readonly action?: Name }>
  : never

/** Those of all its actions, since any of them may have started the run. */
type ClassFacts<Class> = FactsOf<Class[ActionName<Class> & keyof Class]>

type Reaching<Class, First extends unknown[], More = unknown> = WithOptions<
  Named<Class, 'perform'>,
  First,
  StoredRunOptions<CallEnv<Named<Class, 'perform'>>> & More
>

interface Statics {
  /** The class's own `uniqueId`, or else its name. */
  readonly interactorId: string

  /** Declares a key that comes in, deeply read-only. */
  readonly receive: Declarer<'receive'>
  /** Declares a key that comes in and may be changed. */
  readonly mutate: Declarer<'mutate'>
  /** Declares a key that the interactor writes. */
  readonly provide: Declarer<'provide'>

  // The first signature of each `NewStatic` lets a class have one of its own.
  failsWith<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Declares a reason that `flow.failWith` can give, with a contract for its details if it has any. */
  failsWith<
    Class extends AnyClass,
    const Code extends string,
    const Given extends Contract | ReasonOptions<undefined> = undefined,
  >(
    this: Class,
    code: Code,
    details?: Given,
    options?: ReasonOptions<Given>,
  ): UnlessErased<
    Class,
    Noting<Class, Exclude<Class['~spec']['facts'], { reason: Code }> | Reason<Code, DetailsOf<Given>>>
  >

  dependsOn<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Declares services that a `configure` or the call must give, as in `{ db: type<Db>() }`. */
  dependsOn<Class extends AnyClass, Given extends { readonly [name: string]: StandardSchemaV1 }>(
    this: Class,
    services: Given,
  ): UnlessErased<Class, Noting<Class, Class['~spec']['facts'] | ServicesOf<Given>>>

  /** Returns a base class with these settings. */
  configure<Class extends AnyClass, Env extends object = object, Strictly extends boolean = never>(
    this: Class,
    configuration: Configuration<Env, NoInfer<Class['~spec']['env'] & Env>> & { readonly strict?: Strictly },
  ): Noting<
    Class,
    [Strictly] extends [never]
      ? Class['~spec']['facts']
      : Exclude<Class['~spec']['facts'], Strict> | ([Strictly] extends [true] ? Strict : never),
    Env
  >

  /** Starts a chain: `static perform = this.action().then(…)`. */
  action<
    Class extends AnyClass,
    const Provide extends Outputting<First<Class>> = [],
    const Given extends StepOf<First<Class>, Provide> = StepOf<First<Class>, Provide>,
    const Options extends Literals = object,
    const As extends string = never,
  >(
    this: Class,
    firstStep?: Given & Fits<First<Class>, Given, Options>,
    options?: Options & ThenOptions<First<Class>, NoInfer<Given>, As, Provide>,
  ): Chain<Started<First<Class>, Given, Options>>

  /** Returns the result directly. Throws if a step turns out to be async. */
  performSync<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform'>(
    this: Class,
    ...args: Call<Named<Class, Name>, Name>
  ): Outcome<Named<Class, Name>>

  /** Throws a `FailureError` unless the run succeeds or waits. */
  performOrThrow<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform'>(
    this: Class,
    ...args: Call<Named<Class, Name>, Name>
  ): Promise<SuccessOf<Named<Class, Name>>>

  /** Sends a signal to a stored run, and runs it as far as it goes. `delivery` says what became of the signal. */
  resume<Class extends AnyClass, const Name extends Signal, const Payload extends object = object>(
    this: Class,
    uid: string,
    signal: Name & NoInfer<FitsSignal<ClassFacts<Class>, Name>>,
    payload?: Payload & NoInfer<FitsPayload<ClassFacts<Class>, Name, Payload>>,
    ...options: Reaching<Class, [], { readonly deliveryId?: string }>
  ): Promise<Outcome<Named<Class, 'perform'>>>

  /** Reads a stored run. With `wait`, it first gives it that long to end, get stuck or come to a wait for a signal. */
  findRun<Class extends AnyClass>(
    this: Class,
    uid: string,
    options?: { readonly store?: Store; readonly wait?: Duration },
  ): Promise<Outcome<Named<Class, 'perform'>> | undefined>

  /** Cancels a stored run, with rollback. A busy run is cancelled by the process that runs it. */
  cancelRun<Class extends AnyClass>(
    this: Class,
    uid: string,
    ...options: Reaching<Class, []>
  ): Promise<Outcome<Named<Class, 'perform'>>>

  performLater<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Stores a run for a worker, and returns with the status `'waiting'`. No step runs in this call. */
  performLater<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform'>(
    this: Class,
    ...args: UnlessErased<Class, LaterArguments<Named<Class, Name>, Name>, Class[]>
  ): UnlessErased<Class, Promise<Outcome<Named<Class, Name>>>>

  listRuns<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Gives a page of the class's stored runs, in the order of their uids. */
  listRuns<Class extends AnyClass>(
    this: Class,
    ...args: UnlessErased<Class, [query?: RunQuery & { readonly store?: Store }], Class[]>
  ): UnlessErased<Class, Promise<RunList<Outcome<Named<Class, 'perform'>>>>>

  retryRun<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Takes up a stuck run, or runs failed rollbacks again. With `restart`, it starts a failed or cancelled run anew. */
  retryRun<Class extends AnyClass>(
    this: Class,
    ...args: UnlessErased<Class, Reaching<Class, [uid: string], { readonly restart?: boolean }>, Class[]>
  ): UnlessErased<Class, Promise<Outcome<Named<Class, 'perform'>>>>
}
