import type { RunList, RunQuery, Store } from '../../interpreter/ports/dsl.js'
import type { Duration } from '../../shared/duration.js'
import type { Chain } from './chain.js'
import type { AnyClass, NewStatic } from './deriving.js'
import type { Statics } from './interactor.js'
import type { Literals, Outputting, RollbackTime, ThenOptions } from './options.js'
import type { OnceTyped } from './params.js'
import type { Fits } from './problems.js'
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
import type { IsStrict, Start, State } from './state.js'
import type { Stepped } from './stepped.js'
import type { AnyStep, FactsOf, StateOf, StepOf } from './steps.js'
import type { FitsPayload, FitsSignal, Signal } from './waits.js'
import type { UnlessErased } from './wiring.js'

// The statics that start a chain, run an action, or reach a stored run.

/** A conditional, so that the state does not keep the class in its name. A look at that would find `perform` unfinished. */
type First<Class extends AnyClass> = Class extends unknown
  ? Start<Class['~spec'], Class['prototype' & keyof Class]>
  : never

/** With no first step, `Given` is every step. A default of `never` would leave an inline step untyped. */
type Started<S extends State, Given, Options> = [AnyStep] extends [Given] ? S : Stepped<S, Given, Options>

type ActionName<
  Class,
  Name = Exclude<keyof Class, Exclude<keyof Statics, NewStatic> | '~spec' | '~base' | 'prototype'>,
> = Name extends keyof Class ? ('~chain' extends keyof Class[Name] ? Name : never) : never

type Named<Class, Name> = StateOf<Class[Name & keyof Class]>

type Call<S extends State, Class, Name, Passed> = S extends unknown
  ? Arguments<S, Class, PerformOptions<CallEnv<S>> & { readonly action?: Name | undefined }, Passed>
  : never

/** Those of all its actions, since any of them may have started the run. */
type ClassFacts<Class> = FactsOf<Class[ActionName<Class> & keyof Class]>

type Reaching<Class, First extends unknown[], More = unknown> = WithOptions<
  Named<Class, 'perform'>,
  First,
  StoredRunOptions<CallEnv<Named<Class, 'perform'>>> & More
>

export interface RunningStatics {
  /** Starts a chain: `static perform = this.action().then(…)`. */
  action<
    Class extends AnyClass,
    const Provide extends Outputting<First<Class>> = [],
    const Params extends object = object,
    const Given extends StepOf<First<Class>, Provide, Params> = StepOf<First<Class>, Provide, Params>,
    const Options extends Literals = object,
    const As extends string = never,
    On extends RollbackTime = never,
    Names extends PropertyKey = never,
  >(
    this: Class,
    firstStep?: Given & OnceTyped<Names, Options, Fits<First<Class>, Given, Options>>,
    options?: Options & ThenOptions<First<Class>, NoInfer<Given>, As, Provide, On, Params, Names>,
  ): Chain<Started<First<Class>, Given, Options>>

  /** Returns the result directly. Throws if a step turns out to be async. */
  performSync<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform', Passed = never>(
    this: Class,
    ...args: Call<Named<Class, Name>, Class, Name, Passed>
  ): Outcome<Named<Class, Name>>

  /** Throws a `FailureError` unless the run succeeds or waits. */
  performOrThrow<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform', Passed = never>(
    this: Class,
    ...args: Call<Named<Class, Name>, Class, Name, Passed>
  ): Promise<SuccessOf<Named<Class, Name>>>

  /** Sends a signal to a stored run, and runs it as far as it goes. `delivery` says what became of the signal. */
  resume<Class extends AnyClass, const Name extends Signal, const Payload extends object = Record<never, never>>(
    this: Class,
    uid: string,
    signal: Name & NoInfer<FitsSignal<ClassFacts<Class>, Name, Payload, IsStrict<Class['~spec']>>>,
    payload?: Payload & NoInfer<FitsPayload<ClassFacts<Class>, Name, Payload>>,
    ...options: Reaching<Class, [], { readonly deliveryId?: string | undefined }>
  ): Promise<Outcome<Named<Class, 'perform'>>>

  /** Reads a stored run. With `wait`, it first gives it that long to end, get stuck or come to a wait for a signal. */
  findRun<Class extends AnyClass>(
    this: Class,
    uid: string,
    options?: { readonly store?: Store | undefined; readonly wait?: Duration | undefined },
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
    ...args: UnlessErased<Class, LaterArguments<Named<Class, Name>, Class, Name>, Class[]>
  ): UnlessErased<Class, Promise<Outcome<Named<Class, Name>>>>

  listRuns<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Gives a page of the class's stored runs, in the order of their uids. */
  listRuns<Class extends AnyClass>(
    this: Class,
    ...args: UnlessErased<Class, [query?: RunQuery & { readonly store?: Store | undefined }], Class[]>
  ): UnlessErased<Class, Promise<RunList<Outcome<Named<Class, 'perform'>>>>>

  retryRun<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /**
   * Takes up a stuck run, or runs failed rollbacks and failed jobs again. With `restart`, it starts a failed or cancelled run
   * anew. With `settled`, it runs nothing, and records that a person has dealt with all that the run lists.
   */
  retryRun<Class extends AnyClass>(
    this: Class,
    ...args: UnlessErased<
      Class,
      Reaching<
        Class,
        [uid: string],
        { readonly restart?: boolean | undefined; readonly settled?: boolean | undefined }
      >,
      Class[]
    >
  ): UnlessErased<Class, Promise<Outcome<Named<Class, 'perform'>>>>
}
