import type { Reason } from './facts.js'
import type {
  ActionFacts,
  ActionNeeds,
  At,
  Carrier,
  FinalKeys,
  FlowOf,
  IsStrict,
  Known,
  Outputs,
  State,
  StepContext,
  Unwritten,
  WithFacts,
} from './state.js'
import type { After, Either, Refuse, Suits, Unmet, Written } from './wiring.js'

export type Inline<S extends State, Context, Returned = unknown> = (context: Context, flow: FlowOf<S>) => Returned

/**
 * Any function, with no signature. With one, the compiler would infer the return type of every method that is matched
 * against it, and would not type an inline function in a union with it.
 */
// biome-ignore lint/complexity/noBannedTypes: see above
export type AnyFunction = Function

type MethodIn<Self, Name = Exclude<keyof Self, 'context' | 'flow'>> = Name extends keyof Self & string
  ? Self[Name] extends AnyFunction
    ? Name
    : never
  : never

export type MethodName<S extends State> = MethodIn<S['self']>

/** Classes and chains are matched by a mark. A second call signature would stop inline steps from being typed. */
export type AnyStep = { readonly '~spec': unknown } | { readonly '~chain': true }

export type Step<S extends State, Context = StepContext<S>> = AnyStep | MethodName<S> | Inline<S, Context>

/** The same, with a context that is worked out only for an inline step. */
export type StepOf<S extends State, Provide extends readonly string[]> =
  AnyStep | MethodName<S> | ((context: StepContext<S, never, Provide[number]>, flow: FlowOf<S>) => unknown)

/** A step that runs after the chain has stopped, when an output may be missing. */
export type Handler<S extends State> = Step<S, StepContext<S, undefined>>

export type Condition<S extends State> = MethodName<S> | Inline<S, StepContext<S>>

export type Option<Options, Name extends string, Otherwise = never> = Options extends {
  readonly [Key in Name]: infer Value
}
  ? Value
  : Otherwise

/** The state of the action that a step runs, or `never` for a function or a method. */
export type ActionOf<Given, Options = unknown> = Given extends {
  readonly '~spec': unknown
  readonly perform: Carrier<State>
}
  ? 'action' extends keyof Options
    ? StateOf<Given[Option<Options, 'action', 'perform'> & keyof Given]>
    : OnlyState<Given['perform']['~state']>
  : StateOf<Given>

/** `Extract<One, State>`, without the walk of the whole state that this costs the compiler. */
type OnlyState<One> = One extends unknown ? ('known' extends keyof One ? One : never) : never

export type StateOf<Given> = Given extends unknown ? Extract<Given['~state' & keyof Given], State> : never

type NeedsOfAction<Action extends State> = Action extends unknown ? ActionNeeds<Action> : never
type GivesOfAction<Action extends State> = Action extends unknown ? Written<FinalKeys<Action>> : never

export type NeedsOf<Given, Options = unknown> = NeedsOfAction<ActionOf<Given, Options>>

type FactsOfAction<Action extends State> = Action extends unknown ? ActionFacts<Action> : never

export type FactsOf<Given, Options = unknown> = FactsOfAction<ActionOf<Given, Options>>

/** The steps whose failure is not the run's, such as rollbacks and background steps, still need their services. */
export type QuietFactsOf<Given> = Exclude<FactsOf<Given>, Reason>

/** The compiler cannot see what a function or a method writes: all the outputs, or in strict mode what `provide` lists. */
export type GivesOf<S extends State, Given, Options = unknown> = Given extends AnyStep
  ? GivesOfAction<ActionOf<Given, Options>>
  : IsStrict<S['spec']> extends true
    ? Outputs<At<S['spec']['declared'], Options extends { readonly provide: readonly (infer Key)[] } ? Key : never>>
    : Outputs<S['spec']['declared']>

export type ReturnOf<Code> = Code extends (...args: never[]) => infer Returned ? Awaited<Returned> : unknown

export type ValueOf<S extends State, Given, Options> = Given extends string
  ? ReturnOf<S['self'][Given & keyof S['self']]>
  : Given extends AnyStep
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

type Handlers<Options> = Options[keyof Options & ('onFailure' | 'onCancel' | 'onTerminate')]
type Rollback<Options> = Options[keyof Options & 'rollback']

type HandlerNeeds<Options> = NeedsOf<Handlers<Options> | Rollback<Options>>

type Recover<Options> = Exclude<Options[keyof Options & 'recover'], false>

/** The step that `recover` runs, or `never`. */
export type Fallback<Options, Given = Recover<Options>> = Given extends AnyStep | AnyFunction | string
  ? Given
  : Option<Given, 'with'>

/** The codes that `recover` takes. */
type Recovered<Given> = Given extends { readonly on: infer On }
  ? Extract<On extends readonly (infer One)[] ? One : On, string>
  : [Given] extends [never]
    ? never
    : string

/** With `recover`, a key is certain only if both steps give it. */
export type OrFallback<S extends State, Gives, Options> = [Recover<Options>] extends [never]
  ? Gives
  : Either<
      Extract<Gives, Known>,
      [Fallback<Options>] extends [never]
        ? never
        : Extract<StepGives<S, Fallback<Options>, Omit<Options, 'action'>>, Known>
    >

export type FactsWith<Facts, Options> = [keyof Options] extends [never]
  ? Facts
  :
      | Exclude<Facts, { reason: Recovered<Recover<Options>> }>
      | FactsOf<Fallback<Options> | Handlers<Options>>
      | QuietFactsOf<Rollback<Options>>

/** The chain after a step and its options. */
export type Then<S extends State, Needs, Gives, Options, Facts> = [keyof Options] extends [never]
  ? WithFacts<After<S, Needs, Gives>, Facts>
  : WithFacts<
      After<After<S, Needs | NeedsOf<Fallback<Options>>, OrFallback<S, Gives, Options>>, HandlerNeeds<Options>>,
      FactsWith<Facts, Options>
    >

/** A code under `on` that the step cannot give is a slip. */
export type UnknownReason<S extends State, Given, Options, Code = Recovered<Recover<Options>>> = string extends Code
  ? never
  : Given extends string
    ? never
    : `This step has no reason \`${Exclude<
        Code & string,
        | 'failed'
        | 'invalid'
        | Extract<Given extends AnyStep ? FactsOf<Given, Options> : S['spec']['facts'], Reason>['reason']
      >}\``

export type Incomplete<Action extends State> = Action extends unknown
  ? `The chain does not surely provide the key \`${Unwritten<Action>}\`. Add a step that does, or declare it optional`
  : never

export type NeedsArguments<Given> = Given extends new (
  ...args: infer Taken
) => unknown
  ? [] extends Taken
    ? never
    : 'A run makes this class with no arguments. Declare its services with .dependsOn()'
  : never

type UnknownAction<Given, Options> = Options extends { readonly action: infer Name extends string }
  ? [ActionOf<Given, Options>] extends [never]
    ? `This step has no action \`${Name}\``
    : never
  : never

type Misfit<S extends State, One> = One extends Known ? Mistyped<One, At<S['spec']['declared'], One['key']>> : never

/** Apart from `Misfit`, so that its `[Found]` does not make the compiler walk the whole state. */
type Mistyped<One extends Known, Found extends { type: unknown }> = [Found] extends [never]
  ? never
  : unknown extends One['type']
    ? never
    : Suits<One['type'], Found['type']> extends true
      ? never
      : `This step provides the key \`${One['key']}\` with another type than the class declares`

/** Everything that can be wrong with a step in its place. */
export type Problems<S extends State, Given, Options, Needs, Gives> = S extends unknown
  ?
      | Unmet<S, Needs>
      | Misfit<S, Gives>
      | Incomplete<ActionOf<Given, Options>>
      | NeedsArguments<Given>
      | ([keyof Options] extends [never] ? never : OptionProblems<S, Given, Options, Needs, Gives>)
  : never

type OptionProblems<S extends State, Given, Options, Needs, Gives> =
  | UnknownAction<Given, Options>
  | UnknownReason<S, Given, Options>
  | Unmet<S, NeedsOf<Fallback<Options>>>
  | Misfit<S, Fallback<Options> extends AnyStep ? GivesOf<S, Fallback<Options>> : never>
  | ([HandlerNeeds<Options>] extends [never] ? never : Unmet<After<S, Needs, Gives>, HandlerNeeds<Options>>)

export type StepGives<S extends State, Given, Options> = Capturing<S, Given, Options, GivesOf<S, Given, Options>>

/** Refuses a step that does not fit, when it runs on the shared context. */
export type Fits<S extends State, Given, Options = unknown> = S extends unknown
  ? Refuse<Problems<S, Given, Options, NeedsOf<Given, Options>, StepGives<S, Given, Options>>, Given>
  : never

/** The chain after a step that runs on the shared context. */
export type Stepped<S extends State, Given, Options> = S extends unknown
  ? Then<S, NeedsOf<Given, Options>, StepGives<S, Given, Options>, Options, FactsOf<Given, Options>>
  : never
