import type { Chain } from './chain.js'
import type { Began } from './facts.js'
import type { TypeAt } from './isolate.js'
import type { StepOptions, Undoing } from './options.js'
import type { Seeing } from './params.js'
import type { Problems, Unusable } from './problems.js'
import type {
  Anything,
  At,
  IfStrict,
  IsOpen,
  IsUnion,
  Known,
  Mark,
  Need,
  OnlyFacts,
  State,
  Sure,
  WithFacts,
  WithKeys,
} from './state.js'
import type { Then } from './stepped.js'
import type { AnyStep, Capturing, Condition, FactsOf, MethodName, NeedsOf, Option, Step, StepGives } from './steps.js'
import type { Either, Perhaps, RefuseStep, Written } from './wiring.js'

/** `(chain) => chain.then(…)`. It starts from the keys of the outer chain, and `Built` is where it ends. */
export type Block<S extends State, Built extends State> = (chain: Chain<Entered<S>>) => Chain<Built>

/** The state at the start of a block. */
export type Entered<S extends State> = IfStrict<S, OnlyFacts<S, Exclude<S['facts'], Began> | Began<S['known']>>, S>

/** The facts that a block hands to the outer chain. */
export type BlockFacts<Built extends State> = Exclude<Built['facts'], Began>

export type BranchOptions<S extends State, Context, Of extends Undoing, Params, Asked> = StepOptions<
  S,
  Seeing<Context, Params>,
  Of
> & {
  readonly when?: Condition<S> | undefined
  readonly otherwise?: Step<S, Having<Context, OneKey<Asked>>>
}

/** Like `Hinting`, it is inferred apart from the rest, since the type of an inline `otherwise` depends on it. */
export type Asking<Asked> = {
  /** Runs the step if this key is `undefined`, in the place of `when`. */
  readonly whenMissing?: Asked | undefined
}

/** The context, with this key there. */
type Having<Context, Key> = [Key] extends [never]
  ? Context
  : Context & { readonly [Name in Key & keyof Context]: Exclude<Context[Name], undefined> }

/** A branch needs one of the two. `Names` are those of its options. */
export type Deciding<Names> = 'whenMissing' extends Names ? { readonly when?: undefined } : { readonly when: Anything }

export type Askable<S extends State> =
  IsOpen<S> extends true ? string : Exclude<S['known']['key'], Mark> | S['spec']['declared']['key']

/** A key, if the compiler knows which it is. */
type OneKey<Key> = true extends IsUnion<Key> ? never : string extends Key ? never : Extract<Key, string>

type Missing<Options> = OneKey<Options[keyof Options & 'whenMissing']>

/** The `otherwise` of `whenMissing` runs only if the key is there. */
type Spared<One, Key> = One extends Need
  ? One['key'] extends Key
    ? Need<One['key'], One['type'] | undefined, false>
    : One
  : never

/** `Built` is `never` when the branch has no block. */
type ArmNeeds<Given, Options, Built extends State> =
  | ([Built] extends [never] ? NeedsOf<Given, Options> : never)
  | Spared<NeedsOf<Option<Options, 'otherwise'>>, Missing<Options>>

/** A block gives an assumed output only as surely as its own steps write it. */
type Unassumed<One> = One extends { from: 'assumed-or-branch' } ? Perhaps<One> : One

export type BlockGives<S extends State, Built extends State, Options> = Capturing<
  S,
  unknown,
  Options,
  Unassumed<Exclude<Written<Built['known']>, S['known']>>
>

type FirstGives<S extends State, Given, Options, Built extends State> = [Built] extends [never]
  ? StepGives<S, Given, Options>
  : BlockGives<S, Built, Options>

type OtherGives<S extends State, Options> = Options extends { readonly otherwise: infer Other }
  ? StepGives<S, Other, Omit<Options, 'action' | 'params'>>
  : never

type BranchGives<S extends State, Given, Options, Built extends State> = [
  FirstGives<S, Given, Options, Built>,
  OtherGives<S, Options>,
] extends [infer First, infer Other]
  ? Joined<S, Extract<First, Known>, Extract<Other, Known>, Missing<Options>>
  : never

type Joined<S extends State, First extends Known, Other extends Known, Key extends string> = [Key] extends [never]
  ? Either<First, Other>
  : Key extends Sure<First>
    ? Exclude<Either<First, Other>, { key: Key }> | Filled<At<S['known'], Key>, At<First | Other, Key>, Key>
    : Either<First, Other>

/** The key of `whenMissing`, if its step surely writes it or ends the run. With no write, an input stays one. */
type Filled<Before extends Known, Writes extends Known, Key extends string> = Known<
  Key,
  Exclude<Before['type'], undefined> | Writes['type'],
  [Writes, Before['from']] extends [never, 'input'] ? 'input' : 'step'
>

/** In a class with no declarations, the caller may give the key that a branch would fill. */
type Offered<S extends State, Gives, Key extends string> = [Key, IsOpen<S>] extends [never, boolean] | [string, false]
  ? never
  : [At<S['known'], Key>] extends [never]
    ? Need<Key, TypeAt<Extract<Gives, Known>, Key> | undefined, false>
    : never

/** The outer chain, with any params that a block's steps added. */
export type WithBlockParams<S extends State, Built extends State> = [Built] extends [never]
  ? S
  : WithKeys<
      S,
      S['known'] | Exclude<Extract<Built['known'], { from: 'input' }>, { key: S['known']['key'] }>,
      Built['needs']
    >

export type Branched<S extends State, Given, Options, Built extends State> = Then<
  WithFacts<WithBlockParams<S, Built>, FactsOf<Option<Options, 'otherwise'>>>,
  ArmNeeds<Given, Options, Built> | Offered<S, FirstGives<S, Given, Options, Built>, Missing<Options>>,
  BranchGives<S, Given, Options, Built>,
  Options,
  [Built] extends [never] ? FactsOf<Given, Options> : BlockFacts<Built>,
  FirstGives<S, Given, Options, Built>
>

/** Stands for a block in `RefuseStep`. `Built` is `never` until the compiler has typed it. */
export type BlockStep<Built> = [Built] extends [never] ? AnyStep : never

export type FitsBranch<S extends State, Given, Options, Built extends State> = RefuseStep<
  | Problems<
      S,
      Given,
      Options,
      ArmNeeds<Given, Options, Built>,
      BranchGives<S, Given, Options, Built>,
      FirstGives<S, Given, Options, Built>
    >
  | IfStrict<S, Unusable<Option<Options, 'otherwise'>>>,
  Given,
  Given extends string ? (Given extends MethodName<S> ? Given : BlockStep<Built>) : Given
>

/** The chain after `.around`. Unless it has options that hold a step, that is where its block ends. */
export type Wrapped<S extends State, Built extends State, Options> = [keyof Options & StepOption] extends [never]
  ? Then<OnlyFacts<Built, S['facts']>, never, Capturing<S, unknown, Options, never>, Options, BlockFacts<Built>>
  : Then<WithBlockParams<S, Built>, never, BlockGives<S, Built, Options>, Options, BlockFacts<Built>>

type StepOption = 'recover' | 'rollback' | 'onFailure' | 'onCancel' | 'onTerminate'
