import type { NotProvided, Proven, Unfounded } from './assumed.js'
import type { BeforeHandler, BeforeRollback, Handlers, NeedsOfRollback, Rollback, RollbackOn } from './handlers.js'
import type { ParamsProblems } from './params.js'
import type { Fallback, FallbackGives, NeedsOfFallback, UnknownReason } from './recovery.js'
import type { At, IfStrict, Known, State, Unwritten } from './state.js'
import type { ActionOf, AllTaken, AllWrites, AnyStep, GivesOf, NeedsOf, Option, StepGives } from './steps.js'
import type { After, RefuseStep, Suits, Unmet } from './wiring.js'

// What can be wrong with a step in its place. Each type is a union of messages, and `never` if all is well.

/** `Class` is the one that runs the action. */
export type Incomplete<Action extends State, Class> = Action extends unknown
  ? NotProvided<Unwritten<Action>> | Unfounded<Action, Class>
  : never

type NeedsArguments<Given> = Given extends new (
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

/** What is wrong with a class wherever it is a step. */
export type Unusable<Given, Options = unknown> = Given extends unknown
  ? Incomplete<ActionOf<Given, Options>, Given> | NeedsArguments<Given>
  : never

/** The `infer` keeps the compiler from expanding `Gives` at each mention, while it looks at a verb's signature. */
export type Misfit<S extends State, Gives> = [Gives] extends [infer One]
  ? One extends Known
    ? Mistyped<One, At<S['spec']['declared'], One['key']>, S['known']>
    : never
  : never

/** Apart from `Misfit`, so that its `[Found]` does not make the compiler walk the whole state. */
type Mistyped<One extends Known, Found extends { type: unknown }, Keys extends Known> = [Found] extends [never]
  ? never
  : unknown extends One['type']
    ? never
    : Suits<One['type'], Found['type']> extends true
      ? never
      : OnlyOptional<One, Found['type'], Keys> extends true
        ? never
        : `This step provides the key \`${One['key']}\` with another type than the class declares`

/** An optional output leaves a key as uncertain as it was. Only over one that is certain can its `undefined` do harm. */
type OnlyOptional<One extends Known, Wanted, Keys extends Known> = One extends { from: 'branch' }
  ? One['key'] extends Proven<Keys>['key']
    ? false
    : Suits<One['type'], Wanted | undefined>
  : false

/** For the keys that a verb itself writes, such as that of `as`. */
export type Unwritable<S extends State, Key> = IfStrict<
  S,
  `The class only receives the key \`${Extract<
    Key,
    Extract<S['spec']['declared'], { mode: 'receive' }>['key']
  >}\`. Declare it with .mutate(), or use another key`
>

/** Everything that can be wrong with a step in its place. `Undone` is as in `Then`. */
export type Problems<S extends State, Given, Options, Needs, Gives, Undone = Gives> = S extends unknown
  ?
      | Unmet<S, Needs>
      | Misfit<S, Gives>
      | Unusable<Given, Options>
      | ([keyof Options] extends [never] ? never : OptionProblems<S, Given, Options, Needs, Gives, Undone>)
  : never

type OptionProblems<S extends State, Given, Options, Needs, Gives, Undone> =
  | UnknownAction<Given, Options>
  | UnknownReason<S, Given, Options>
  | Unwritable<S, Option<Options, 'as'>>
  | Unmet<S, NeedsOfFallback<Options>>
  | ParamsProblems<S, Given, Options, Fallback<Options> | Rollback<Options>, Option<Options, 'as'>>
  | Misfit<
      S,
      IfStrict<S, FallbackGives<S, Options>, Fallback<Options> extends AnyStep ? GivesOf<S, Fallback<Options>> : never>
    >
  | IfStrict<S, Unusable<Fallback<Options> | Handlers<Options> | Rollback<Options>>>
  | UnmetAfter<S, Needs, BeforeHandler<S, Gives>, NeedsOf<Handlers<Options>>>
  | UnmetAfter<S, Needs, BeforeRollback<S, Undone, RollbackOn<Options>>, NeedsOfRollback<Options>>

type UnmetAfter<S extends State, Needs, Gives, Later> = [Later] extends [never]
  ? never
  : Unmet<After<S, Needs, Gives>, Later>

/** Refuses a step that does not fit, when it runs on the shared context. Its shortcut is that of `Stepped`. */
export type Fits<S extends State, Given, Options = unknown> = S extends unknown
  ? [keyof Options] extends [never]
    ? RefuseStep<
        Unmet<S, AllTaken<Given, Options>> | Misfit<S, AllWrites<S, Given, Options>> | Unusable<Given, Options>,
        Given
      >
    : RefuseStep<Problems<S, Given, Options, NeedsOf<Given, Options>, StepGives<S, Given, Options>>, Given>
  : never

/** Refuses the options of a verb that runs a group of steps. */
export type FitsGroup<S extends State, Options, Gives, Steps> = RefuseStep<
  IfStrict<S, Problems<S, never, Options, never, Gives>>,
  string,
  Steps
>
