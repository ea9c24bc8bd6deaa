import type { Chain } from './chain.js'
import type { StepOptions } from './options.js'
import type { Known, State, StepContext, WithFacts, WithKeys } from './state.js'
import type { Capturing, Condition, FactsOf, NeedsOf, Option, Problems, Step, StepGives, Then } from './steps.js'
import type { Either, Refuse, Written } from './wiring.js'

/** `(chain) => chain.then(…)`. It starts from the keys of the outer chain, and `Built` is where it ends. */
export type Block<S extends State, Built extends State> = (chain: Chain<S>) => Chain<Built>

export type BranchOptions<S extends State, Context = StepContext<S>> = StepOptions<S, Context> & {
  readonly when: Condition<S>
  readonly otherwise?: Step<S, Context>
}

/** `Built` is `never` when the branch has no block. */
type ArmNeeds<Given, Options, Built extends State> =
  ([Built] extends [never] ? NeedsOf<Given, Options> : never) | NeedsOf<Option<Options, 'otherwise'>>

export type BlockGives<S extends State, Built extends State, Options> = Capturing<
  S,
  unknown,
  Options,
  Exclude<Written<Built['known']>, S['known']>
>

type FirstGives<S extends State, Given, Options, Built extends State> = [Built] extends [never]
  ? StepGives<S, Given, Options>
  : BlockGives<S, Built, Options>

type OtherGives<S extends State, Options> = Options extends { readonly otherwise: infer Other }
  ? StepGives<S, Other, Omit<Options, 'action'>>
  : never

type BranchGives<S extends State, Given, Options, Built extends State> = Either<
  Extract<FirstGives<S, Given, Options, Built>, Known>,
  Extract<OtherGives<S, Options>, Known>
>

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
  ArmNeeds<Given, Options, Built>,
  BranchGives<S, Given, Options, Built>,
  Options,
  [Built] extends [never] ? FactsOf<Given, Options> : Built['facts']
>

export type FitsBranch<S extends State, Given, Options, Built extends State> = Refuse<
  Problems<S, Given, Options, ArmNeeds<Given, Options, Built>, BranchGives<S, Given, Options, Built>>,
  Given
>

/** The chain after `.around`. Unless it is recovered, that is where its block ends. */
export type Wrapped<S extends State, Built extends State, Options> = 'recover' extends keyof Options
  ? Then<WithBlockParams<S, Built>, never, BlockGives<S, Built, Options>, Options, Built['facts']>
  : Then<Built, never, Capturing<S, unknown, Options, never>, Options, never>
