import type { ContextOf, Flatten, OpenContext, Readable, Received } from '../../context/types.js'
import type { Declared } from '../../contract/types.js'
import type { Exposed, FlowWith, Strict, SuitingAll, WritesAny } from './facts.js'

/** What the compiler knows of a class. */
export type Spec<
  All extends Declared = Declared,
  Provided extends readonly string[] = readonly string[],
  Env = unknown,
  Facts = unknown,
> = {
  declared: All
  provided: Provided
  env: Env
  /** Optional, like a chain's, since declarations that were emitted with 1.0 lack it. */
  facts?: Facts
}

/**
 * A key came with the params, or a step wrote it, or a step in a branch may have. An output that a subclass adds is
 * assumed to be there until a step writes it, and the last source is for one that a branch may have written.
 */
type KeySource = 'input' | 'step' | 'branch' | 'assumed' | 'assumed-or-branch'

/** A key in the context. A chain carries a flat union of these: nested object merges overflow near 100 steps. */
export type Known<Key extends string = string, Type = unknown, From extends KeySource = KeySource> = {
  key: Key
  type: Type
  from: From
}

/** Marks a chain that can wait. As a known key it travels up through classes and branches; no real key is empty. */
export type Waits = Known<'', unknown, 'step'>

/** Marks a chain that never gets to its end, such as one that ends in `.fail()`. No real key has this reserved name. */
export type Ends = Known<'then', unknown, 'step'>

export type Mark = (Waits | Ends)['key']

/** A key that a step takes. */
export type Need<Key extends string = string, Type = unknown, Required extends boolean = boolean> = {
  key: Key
  type: Type
  required: Required
}

/** What the compiler knows of a chain, after the steps so far. Its parts are arguments so that none is left lazy. */
export type State<
  Class extends Spec = Spec,
  Self = unknown,
  Keys extends Known = Known,
  Needs extends Need = Need,
  Picked = unknown,
  Facts = unknown,
> = {
  spec: Class
  /** The instance, whose methods can be steps. */
  self: Self
  known: Keys
  /** In a class with no declarations: what its steps need and none provides. */
  needs: Needs
  /** The keys that `.provide` picked, if it did. */
  picked: Picked
  /** Those of its steps. */
  facts?: Facts
}

export type Start<Class extends Spec, Self, Facts = never> = State<
  Class,
  Self,
  FirstKeys<Class['declared']>,
  never,
  undefined,
  Facts
>

/** A conditional, so that the result is shown as one `State` and not as every `WithKeys` before it. */
export type WithKeys<S extends State, Keys extends Known, Needs extends Need = S['needs']> = S extends unknown
  ? State<S['spec'], S['self'], Keys, Needs, S['picked'], S['facts']>
  : never

export type WithFacts<S extends State, Facts> = [Facts] extends [never]
  ? S
  : State<S['spec'], S['self'], S['known'], S['needs'], S['picked'], S['facts'] | Facts>

/** The state with these facts in place of its own. */
export type OnlyFacts<S extends State, Facts> = S extends unknown
  ? State<S['spec'], S['self'], S['known'], S['needs'], S['picked'], Facts>
  : never

/** The reasons, the signals and the unmet services of a whole action. */
export type ActionFacts<S extends State> =
  | Exposed<S['spec']['facts'], S['spec']['env']>
  | Exposed<S['facts'], S['spec']['env']>
  | (IsOpen<S> extends true ? WritesAny : never)

export type FlowOf<S extends State> = FlowWith<S['spec']['env'], S['spec']['facts']>

export type IsStrict<Class extends Spec> = IsSome<Extract<Class['facts'], Strict>>

/** Only strict mode may refuse a program that an earlier release took, so each later check is behind this. */
export type IfStrict<S extends State, Strictly, Otherwise = never> =
  IsStrict<S['spec']> extends true ? Strictly : Otherwise

export type IsUnion<One, All = One> = One extends unknown ? ([All] extends [One] ? false : true) : never

/** Written in place, `[Part<S>] extends [never]` makes the compiler walk the whole of `S`. This walks only the part. */
export type IsSome<Union> = [Union] extends [never] ? false : true

export type IsOpen<S extends State> = [S['spec']['declared']] extends [never] ? true : false

/** The entry for a key in a flat union, or `never`. */
export type At<Entries, Key> = Extract<Entries, { key: Key }>

/** `Old` without the keys of `New`, and `New`. Most steps add new keys only, so look for an overlap first. */
export type Replace<Old extends { key: string }, New extends { key: string }> = [Old['key'] & New['key']] extends [
  never,
]
  ? Old | New
  : Exclude<Old, { key: New['key'] }> | New

/** The keys that are there before the first step: the inputs, and each output with a default. */
export type FirstKeys<One extends Declared> = One extends { mode: 'receive' | 'mutate' }
  ? Known<One['key'], One['type'], 'input'>
  : One extends { defaulted: true }
    ? Known<One['key'], One['type'], 'step'>
    : never

export type Outputs<One extends Declared> = One extends { mode: 'provide' | 'mutate' }
  ? Known<One['key'], One['type'], One extends { mode: 'provide'; optional: true } ? 'branch' : 'step'>
  : never

type DeclaredNeeds<One extends Declared> = One extends { mode: 'receive' | 'mutate' }
  ? Need<One['key'], One['input'], One['required']>
  : never

/** What a whole action takes. */
export type ActionNeeds<S extends State> = DeclaredNeeds<S['spec']['declared']> | S['needs']

/** The keys in the context when an action has succeeded. */
export type FinalKeys<S extends State> = Replace<S['known'], Outputs<S['spec']['declared']>>

export type ObjectOfKeys<Keys extends Known> = Flatten<
  { [One in Keys as One['from'] extends 'branch' ? never : Exclude<One['key'], Mark>]: One['type'] } & {
    [One in Keys as One['from'] extends 'branch' ? Exclude<One['key'], Mark> : never]?: One['type']
  }
>

/** With `IsJoint`, a key that several steps need must suit them all. */
export type ObjectOfNeeds<Needs extends Need, IsJoint = false> = Flatten<
  { readonly [One in Needs as One['required'] extends true ? One['key'] : never]: ParamType<One, IsJoint> } & {
    readonly [One in Needs as One['required'] extends true ? never : One['key']]?: ParamType<One, IsJoint>
  }
>

type ParamType<One extends Need, IsJoint> = Readable<IsJoint extends true ? SuitingAll<One> : One['type']>

export type Certain<Keys extends Known> = Exclude<Keys, { from: 'branch' }>

/** The names that a later step can count on. After a chain that ends the run, no step could miss any. */
export type Sure<Keys extends Known, Key = Certain<Keys>['key']> = Ends['key'] extends Key ? string : Key

type ProvidedKey<S extends State> = Extract<S['spec']['declared'], { mode: 'provide' }>

/** In strict mode, the declared outputs that the chain does not surely write. */
export type Unwritten<S extends State> =
  IsStrict<S['spec']> extends true
    ? Exclude<Exclude<ProvidedKey<S>, { optional: true }>['key'], Sure<S['known']>>
    : never

export type ReadOnlyIn<S extends State, Value> = Received<Value, S['spec']['declared'], IsStrict<S['spec']>>

/** The keys that earlier steps wrote, and that the class does not declare. */
type OwnKeys<S extends State, Missing> = {
  readonly [One in S['known'] as Exclude<One['key'], Mark | S['spec']['declared']['key']>]:
    | ReadOnlyIn<S, One['type']>
    | (One['from'] extends 'branch' ? undefined : Missing)
}

/**
 * What an inline step sees: the declared keys and every key so far. `Missing` is `undefined` in a handler. In strict
 * mode, it sees an output only once that may be written, or if it is among the `Writes` of its `provide` option.
 */
export type StepContext<S extends State, Missing = never, Writes = never> =
  IsOpen<S> extends true
    ? OpenContext & ([Missing] extends [never] ? ObjectOfKeys<S['known']> : Partial<ObjectOfKeys<S['known']>>)
    : DeclaredContext<S, Missing, [Missing] extends [never] ? Exclude<Unwritten<S>, Writes> : never>

type DeclaredContext<S extends State, Missing, Uncertain> = ContextOf<
  S['spec']['declared'],
  IsStrict<S['spec']>,
  Missing,
  Uncertain,
  OwnKeys<S, Missing> & PerhapsWritten<At<S['spec']['declared'], Uncertain & S['known']['key']>>
>

type PerhapsWritten<Output extends Declared> = { [One in Output as One['key']]: One['type'] | undefined }

/** Every type fits it, and yet it does not swallow the others of a union, as `unknown` would. */
// biome-ignore lint/complexity/noBannedTypes: see above
export type Anything = {} | null | undefined

/**
 * A chain's hold on its state, which does not bind it: a subclass may replace `perform` with any chain. The state is
 * read by index, since the compiler walks the whole of a type that it gets from `infer`.
 */
export type Carrier<S> = { readonly '~chain': true; readonly '~state': S | Anything }
