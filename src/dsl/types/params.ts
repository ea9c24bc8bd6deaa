import type { Readable } from '../../context/types.js'
import type { Declared } from '../../contract/types.js'
import type { At, FlowOf, IsOpen, Need, State } from './state.js'
import type { ActionOf, AnyStep, NeedsOf, ReturnOf } from './steps.js'
import type { Suits } from './wiring.js'

// What the step option `params` does to the needs and the keys of a step.

/**
 * The option itself. Like `Hinting`, it is inferred apart from the rest. `Names` are those of all the options, which the
 * compiler knows before it has typed the functions among them.
 */
export type Passing<S extends State, Context, Params, Names extends PropertyKey> = {
  readonly [Name in Names]?: unknown
} & {
  /** Inputs that only this step sees: an object, or a function of the context. */
  readonly params?: Params | ((context: Context, flow: FlowOf<S>) => Params | PromiseLike<Params>) | undefined
}

/** What the step's inline code sees. Not a param that may be left out, since reading that would throw. */
export type Seeing<Context, Params> = [KeysOfAny<Params>] extends [never]
  ? Context
  : Hidden<Context, Params> & { readonly [Key in Always<Params>]: ValueAt<Params, Key> }

/** The outer keys, each with the type of any param that hides it. */
type Hidden<Context, Params> = {
  [Key in keyof Context]:
    | (Key extends Always<Params> ? never : Context[Key])
    | (Key extends KeysOfAny<Params> ? ValueAt<Params, Key> : never)
}

/** The compiler first checks a call without the options that hold a function. With `params` among them, the verdict waits. */
export type OnceTyped<Names, Options, Verdict> = 'params' extends Names
  ? 'params' extends keyof Options
    ? Verdict
    : unknown
  : Verdict

type Answer<Given> = Given extends (...args: never[]) => unknown ? ReturnOf<Given> : Given

type ParamsIn<Options> = Answer<Options[keyof Options & 'params']>

type KeysOfAny<Params> = Params extends object ? keyof Params : never

type Unsure<Params, Key> = Key extends unknown
  ? [Params] extends [{ readonly [Name in Key & string]: unknown }]
    ? never
    : Key
  : never

type Always<Params> = Exclude<KeysOfAny<Params>, Unsure<Params, KeysOfAny<Params>>>

/** The keys that the option may give, and those that it surely does. */
type PassedKeys<Options> = KeysOfAny<ParamsIn<Options>>
type SureKeys<Options> = Always<ParamsIn<Options>>

/** The needs of a step that its params leave for the chain to meet. The `infer`, here and below, is as in `Misfit`. */
export type Unpassed<Needs, Options> = [Needs] extends [infer All extends Need]
  ? 'params' extends keyof Options
    ? Exclude<All, { key: SureKeys<Options> }>
    : All
  : never

/** What a step writes to one of its params stays inside it. */
export type Escaping<Gives, Options> = [Gives] extends [infer All]
  ? 'params' extends keyof Options
    ? Exclude<All, { key: PassedKeys<Options> }>
    : All
  : never

type ValueAt<Params, Key> = Params extends object ? Params[Key & keyof Params] : never

type Accepts<One extends Need> = Readable<One['type']> | (One['required'] extends false ? undefined : never)

type Mistyped<Params, One> = One extends Need
  ? Suits<
      [Unsure<Params, One['key']>] extends [never]
        ? ValueAt<Params, One['key']>
        : Exclude<ValueAt<Params, One['key']>, undefined>,
      One['type'] | Accepts<One>
    > extends true
    ? never
    : `This step needs the key \`${One['key']}\` with another type than \`params\` gives`
  : never

/** Only a class with declarations says what it takes. */
type Untaken<Action, Needs extends Need, Key> = Action extends State
  ? IsOpen<Action> extends true
    ? never
    : `This step does not take the key \`${Exclude<Key & string, Needs['key']>}\`, which \`params\` gives`
  : never

type NotAnObject<Params> = Params extends object | undefined ? never : '`params` must give an object of keys'

type Clashing<Key> = `\`params\` keeps the key \`${Key & string}\` inside the step, so no other option can name it`

/** A method's `this.context` has the types that its class declares, whatever hides a key. */
type NeedsOfMethods<S extends State, Steps> = Steps extends string ? AsNeeds<S['spec']['declared']> : never

type AsNeeds<One extends Declared> = One extends unknown ? Need<One['key'], One['type'], true> : never

/** Inline code that comes before a `params` function was typed without it, and counts on the keys that it hides. */
type NeedsOfInline<Steps, Key> = Steps extends AnyStep
  ? never
  : Steps extends (context: infer Context, flow: never) => unknown
    ? Key extends keyof Context & string
      ? Need<Key, Context[Key], true>
      : never
    : never

type AllNeeds<S extends State, Given, Options, Others> =
  | NeedsOf<Given, Omit<Options, 'params'>>
  | NeedsOf<Others>
  | NeedsOfMethods<S, Given | Others>
  | NeedsOfInline<Given | Others, PassedKeys<Options>>

/** `Others` are the steps among the options that see the params, and `Named` the keys that the options bring out. */
export type ParamsProblems<S extends State, Given, Options, Others, Named> = 'params' extends keyof Options
  ?
      | NotAnObject<ParamsIn<Options>>
      | Clashing<Extract<PassedKeys<Options>, Named>>
      | Untaken<ActionOf<Given, Options>, NeedsOf<Given, Omit<Options, 'params'>>, PassedKeys<Options>>
      | Mistyped<ParamsIn<Options>, At<AllNeeds<S, Given, Options, Others>, PassedKeys<Options>>>
  : never
