import type { ContextOf } from '../../context/types.js'
import type { DeclarationOptions, Mode } from '../../contract/declaration.js'
import type { Contract, Declare, Declared, InputOf } from '../../contract/types.js'
import type { Store } from '../../interpreter/ports/dsl.js'
import type { Chain } from './chain.js'
import type { Configuration } from './configuration.js'
import type { InteractorInstance } from './instance.js'
import type { StepOptions } from './options.js'
import type { Arguments, PerformOptions, ResultOf, StoredRunOptions, SuccessOf } from './result.js'
import type { Inputs, Outputs, Replace, Spec, Start, State } from './state.js'
import type { AnyInteractor, Fits, NeedsOf, StateOf, Step, StepGives, Then } from './steps.js'
import type { Signal } from './waits.js'

/**
 * A base class, as `.receive`, `.mutate`, `.provide` and `.configure` return it. It is exported so that a project can
 * emit declarations for its interactors; there is no need to write it.
 *
 * @example
 * export const Authorised = Interactor.receive('userId', type<string>())
 */
export interface InteractorClass<S extends State> extends Statics {
  new (): S['self'] & InteractorInstance<ContextOf<S['spec']['declared']>, S['spec']['env']>
  readonly '~spec': S['spec']
  /** Runs the interactor. */
  perform: Chain<S>
}

export type BaseInteractor = InteractorClass<Start<Spec<never, [], unknown>, unknown>>

type AnyClass = { readonly '~spec': Spec }

/** Only a class that a user wrote has a `prototype` type, and with it members of its own. */
type MembersOf<Class> = 'prototype' extends keyof Class
  ? Class['prototype' & keyof Class]
  : Extract<StateOf<Class['perform' & keyof Class]>, State>['self']

/** An inherited action, under the declarations of a subclass. */
type Inherited<S, Class extends Spec, Self, Added extends Declared> = S extends State
  ? State<
      Class,
      Self,
      Replace<S['known'], Inputs<Added> | Outputs<Extract<Added, { mode: 'provide' }>>>,
      Exclude<S['needs'], { key: Added['key'] }>,
      S['picked']
    >
  : never

type OwnStatic<Class> = Exclude<keyof Class, keyof BaseInteractor | 'prototype'>

type Derived<Class, Next extends Spec, Added extends Declared = never> = InteractorClass<
  Inherited<StateOf<Class['perform' & keyof Class]>, Next, MembersOf<Class>, Added>
> &
  ([OwnStatic<Class>] extends [never]
    ? unknown
    : {
        [Name in OwnStatic<Class>]: [StateOf<Class[Name]>] extends [never]
          ? Class[Name] extends string
            ? string
            : Class[Name]
          : Chain<Inherited<StateOf<Class[Name]>, Next, MembersOf<Class>, Added>>
      })

type Declaring<Class extends AnyClass, Added extends Declared, Old extends Spec = Class['~spec']> = Derived<
  Class,
  Spec<
    Replace<Old['declared'], Added>,
    Added extends { mode: 'provide' }
      ? Added['key'] extends Old['provided'][number]
        ? Old['provided']
        : [...Old['provided'], Added['key']]
      : Old['provided'],
    Old['env']
  >,
  Added
>

type Unreserved<Key> = Key extends 'errors' | 'then' | '__proto__' ? `The key \`${Key}\` is reserved` : Key

type Declarer<How extends Mode> = <
  Class extends AnyClass,
  const Key extends string,
  const Given extends Contract = undefined,
  Default extends InputOf<Given> | (() => InputOf<Given>) = never,
>(
  this: Class,
  key: Unreserved<Key>,
  contract?: Given,
  options?: Omit<DeclarationOptions, 'default'> & { readonly default?: Default },
) => Declaring<Class, Declare<Key, How, Given, Default>>

type First<Class extends AnyClass> = Start<Class['~spec'], Class['prototype' & keyof Class]>

/** With no first step, `Given` is every step. A default of `never` would leave an inline step untyped. */
type Started<S extends State, Given, Options> = [AnyInteractor] extends [Given]
  ? S
  : Then<S, NeedsOf<Given, Options>, StepGives<S, Given, Options>, Options>

type ActionName<Class> = { [Name in keyof Class]: Class[Name] extends { '~chain': true } ? Name : never }[keyof Class]

type Named<Class, Name> = Extract<StateOf<Class[Name & keyof Class]>, State>

type Call<Class extends AnyClass, Name> = Arguments<
  Named<Class, Name>,
  PerformOptions<Class['~spec']['env']> & { readonly action?: Name }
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

  /** Returns a base class with these settings. */
  configure<Class extends AnyClass, Env extends object = object>(
    this: Class,
    configuration: Configuration<Env, NoInfer<Class['~spec']['env'] & Env>>,
  ): Derived<Class, Spec<Class['~spec']['declared'], Class['~spec']['provided'], Class['~spec']['env'] & Env>>

  /** Starts a chain: `static perform = this.action().then(…)`. */
  action<
    Class extends AnyClass,
    const Given extends Step<First<Class>> = Step<First<Class>>,
    const Options extends StepOptions<First<Class>> = object,
  >(
    this: Class,
    firstStep?: Given & Fits<First<Class>, Given, Options>,
    options?: Options & StepOptions<First<Class>>,
  ): Chain<Started<First<Class>, Given, Options>>

  /** Returns the result directly. Throws if a step turns out to be async. */
  performSync<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform'>(
    this: Class,
    ...args: Call<Class, Name>
  ): ResultOf<Named<Class, Name>>

  /** Throws a `FailureError` unless the run succeeds or waits. */
  performOrThrow<Class extends AnyClass, const Name extends ActionName<Class> | 'perform' = 'perform'>(
    this: Class,
    ...args: Call<Class, Name>
  ): Promise<SuccessOf<Named<Class, Name>>>

  /** Sends a signal to a stored run, and runs it as far as it goes. `delivery` says what became of the signal. */
  resume<Class extends AnyClass>(
    this: Class,
    uid: string,
    signal: Signal,
    payload?: object,
    options?: StoredRunOptions<Class['~spec']['env']> & { readonly deliveryId?: string },
  ): Promise<ResultOf<Named<Class, 'perform'>>>

  /** Reads a stored run. */
  findRun<Class extends AnyClass>(
    this: Class,
    uid: string,
    options?: { readonly store?: Store },
  ): Promise<ResultOf<Named<Class, 'perform'>> | undefined>

  /** Cancels a stored run, with rollback. A busy run is cancelled by the process that runs it. */
  cancelRun<Class extends AnyClass>(
    this: Class,
    uid: string,
    options?: StoredRunOptions<Class['~spec']['env']>,
  ): Promise<ResultOf<Named<Class, 'perform'>>>
}
