import type { Flow } from '../../interpreter/ports/dsl.js'
import type { Chain } from './chain.js'
import type { ActionNeeds, At, FinalKeys, Known, Outputs, State, StepContext } from './state.js'
import type { After, Refuse, Unmet, Written } from './wiring.js'

export type Inline<S extends State, Context, Returned = unknown> = (
  context: Context,
  flow: Flow<S['spec']['env']>,
) => Returned

/**
 * Any function, with no signature. With one, the compiler would infer the return type of every method that is matched
 * against it, and would not type an inline function in a union with it.
 */
// biome-ignore lint/complexity/noBannedTypes: see above
export type AnyFunction = Function

export type MethodName<S extends State> = {
  [Name in keyof S['self']]-?: S['self'][Name] extends AnyFunction ? Name : never
}[keyof S['self']] &
  string

/** Classes and chains are matched by a mark. A second call signature would stop inline steps from being typed. */
export type AnyInteractor = { readonly '~spec': unknown } | { readonly '~chain': true }

export type Step<S extends State, Context = StepContext<S>> = AnyInteractor | MethodName<S> | Inline<S, Context>

/** A step that runs after the chain has stopped, when an output may be missing. */
export type Handler<S extends State> = Step<S, StepContext<S, undefined>>

export type Condition<S extends State> = MethodName<S> | Inline<S, StepContext<S>>

export type Option<Options, Name extends string, Otherwise = never> = Options extends {
  readonly [Key in Name]: infer Value
}
  ? Value
  : Otherwise

/** The state of the action that a step runs, or `never` for a function or a method. */
export type ActionOf<Given, Options = unknown> = Given extends { readonly '~spec': unknown }
  ? StateOf<Given[Option<Options, 'action', 'perform'> & keyof Given]>
  : StateOf<Given>

export type StateOf<Given> = Given extends { readonly '~chain': true }
  ? Given extends Chain<infer S>
    ? S
    : never
  : never

type NeedsOfAction<Action> = Action extends State ? ActionNeeds<Action> : never
type GivesOfAction<Action> = Action extends State ? Written<FinalKeys<Action>> : never

export type NeedsOf<Given, Options = unknown> = NeedsOfAction<ActionOf<Given, Options>>

/** The compiler cannot see what a function or a method writes, so it takes the class's outputs as written. */
export type GivesOf<S extends State, Given, Options = unknown> = Given extends AnyInteractor
  ? GivesOfAction<ActionOf<Given, Options>>
  : Outputs<S['spec']['declared']>

type ReturnOf<Code> = Code extends (...args: never[]) => infer Returned ? Awaited<Returned> : unknown

type ValueOf<S extends State, Given, Options> = Given extends string
  ? ReturnOf<S['self'][Given & keyof S['self']]>
  : Given extends AnyInteractor
    ? [Given, Option<Options, 'action', 'perform'>] extends [{ prototype: { perform: infer Method } }, 'perform']
      ? ReturnOf<Method>
      : unknown
    : ReturnOf<Given>

/** `Gives`, and the key of the `as` option. */
export type Capturing<S extends State, Given, Options, Gives> = Options extends {
  readonly as: infer Key extends string
}
  ? Exclude<Gives, { key: Key }> | Known<Key, ValueOf<S, Given, Options>, 'step'>
  : Gives

type HandlerNeeds<Options> = NeedsOf<Options[keyof Options & ('onFailure' | 'onCancel' | 'onTerminate' | 'rollback')]>

/** The chain after a step and its options. */
export type Then<S extends State, Needs, Gives, Options> = [HandlerNeeds<Options>] extends [never]
  ? After<S, Needs, Gives>
  : After<After<S, Needs, Gives>, HandlerNeeds<Options>>

type UnknownAction<Given, Options> = Options extends { readonly action: infer Name extends string }
  ? [ActionOf<Given, Options>] extends [never]
    ? `This step has no action \`${Name}\``
    : never
  : never

type Misfit<S extends State, One> = One extends Known
  ? [At<S['spec']['declared'], One['key']>] extends [never]
    ? never
    : unknown extends One['type']
      ? never
      : [One['type']] extends [At<S['spec']['declared'], One['key']>['type']]
        ? never
        : `This step provides the key \`${One['key']}\` with another type than the class declares`
  : never

/** Everything that can be wrong with a step in its place. */
export type Problems<S extends State, Given, Options, Needs, Gives> =
  | UnknownAction<Given, Options>
  | Unmet<S, Needs>
  | Misfit<S, Gives>
  | ([HandlerNeeds<Options>] extends [never] ? never : Unmet<After<S, Needs, Gives>, HandlerNeeds<Options>>)

export type StepGives<S extends State, Given, Options> = Capturing<S, Given, Options, GivesOf<S, Given, Options>>

/** Refuses a step that does not fit, when it runs on the shared context. */
export type Fits<S extends State, Given, Options = unknown> = Refuse<
  Problems<S, Given, Options, NeedsOf<Given, Options>, StepGives<S, Given, Options>>,
  Given
>
