import type { AssumedIn, TakesContext } from './assumed.js'
import type { Reason } from './facts.js'
import type { Escaping, Seeing, Unpassed } from './params.js'
import type {
  ActionFacts,
  ActionNeeds,
  At,
  Carrier,
  FinalKeys,
  FlowOf,
  IsStrict,
  IsUnion,
  Known,
  Outputs,
  State,
  StepContext,
  Sure,
} from './state.js'
import type { Written } from './wiring.js'

export type Inline<S extends State, Context, Returned = unknown> = (context: Context, flow: FlowOf<S>) => Returned

/**
 * Any function, with no signature. With one, the compiler would infer the return type of every method that is matched
 * against it, and would not type an inline function in a union with it.
 */
// biome-ignore lint/complexity/noBannedTypes: see above
export type AnyFunction = Function

export type MethodIn<Self, Name = Exclude<keyof Self, 'context' | 'flow'>> = Name extends keyof Self & string
  ? Self[Name] extends AnyFunction
    ? Name
    : never
  : never

export type MethodName<S extends State> = MethodIn<S['self']>

/** Classes and chains are matched by a mark. A second call signature would stop inline steps from being typed. */
export type AnyStep = { readonly '~spec': unknown } | { readonly '~chain': true }

export type Step<S extends State, Context = StepContext<S>> = AnyStep | MethodName<S> | Inline<S, Context>

/** The same, with a context that is worked out only for an inline step. */
export type StepOf<S extends State, Provide extends readonly string[], Params = object> =
  | AnyStep
  | MethodName<S>
  | ((context: Seeing<StepContext<S, never, Provide[number]>, Params>, flow: FlowOf<S>) => unknown)

/** A step that runs after the chain has stopped, when an output may be missing. */
export type Handler<S extends State, Params = object> = Step<S, Seeing<StepContext<S, undefined>, Params>>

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

/** What a step takes, from the chain or from its `params`. */
export type AllTaken<Given, Options> = NeedsOfAction<ActionOf<Given, Options>>

export type NeedsOf<Given, Options = unknown> = Unpassed<NeedsOfAction<ActionOf<Given, Options>>, Options>

type FactsOfAction<Action extends State> = Action extends unknown ? ActionFacts<Action> : never

export type FactsOf<Given, Options = unknown> = FactsOfAction<ActionOf<Given, Options>>

/** The steps whose failure is not the run's, such as rollbacks and background steps, still need their services. */
export type QuietFactsOf<Given> = Exclude<FactsOf<Given>, Reason>

type ListedIn<Options> = Options extends { readonly provide: readonly (infer Key)[] } ? Key : never

/**
 * In 1.1, `provide` could not list the outputs that a subclass adds, and an inline step wrote them without it. So a
 * step that takes the context and lists none of them counts as writing them all.
 */
type Claimed<Given, Listed, Added> = [Added] extends [never]
  ? Listed
  : Listed | ([Listed & Added] extends [never] ? (TakesContext<Given> extends true ? Added : never) : never)

/** The compiler cannot see what a function or a method writes: all the outputs, or in strict mode what `provide` lists. */
export type GivesOf<S extends State, Given, Options = unknown> = Given extends AnyStep
  ? GivesOfAction<ActionOf<Given, Options>>
  : IsStrict<S['spec']> extends true
    ? Outputs<At<S['spec']['declared'], Claimed<Given, ListedIn<Options>, AssumedIn<S['facts']>>>>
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

type OneGives<S extends State, Given, Options> = Given extends unknown
  ? Capturing<S, Given, Options, GivesOf<S, Given, Options>>
  : never

type Lacking<S extends State, Given, Options, Key> = Given extends unknown
  ? Exclude<Key, Sure<Extract<OneGives<S, Given, Options>, Known>>>
  : never

type Shared<S extends State, Given, Options, All extends Known, Key = All['key']> = Key extends string
  ? Known<Key, At<All, Key>['type'], [Lacking<S, Given, Options, Key>] extends [never] ? 'step' : 'branch'>
  : never

/** What a step writes. Of `isLive ? Charge : Pretend`, strict mode counts only on the keys that both give. */
export type StepGives<S extends State, Given, Options> = Escaping<AllWrites<S, Given, Options>, Options>

/** The same, with what it writes to its `params`. */
export type AllWrites<S extends State, Given, Options> =
  IsUnion<Given> extends false
    ? Capturing<S, Given, Options, GivesOf<S, Given, Options>>
    : IsStrict<S['spec']> extends true
      ? Shared<S, Given, Options, Extract<OneGives<S, Given, Options>, Known>>
      : Capturing<S, Given, Options, GivesOf<S, Given, Options>>
