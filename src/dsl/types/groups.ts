import type { EnvWith, Reason } from './facts.js'
import type { FlowOf, State, StepContext } from './state.js'
import type { AnyStep, Capturing, FactsOf, Fits, GivesOf, Inline, MethodName, NeedsOf, Then } from './steps.js'
import type { After } from './wiring.js'

/** A step that can run beside others. */
export type Arm<S extends State, Context> = AnyStep | Inline<S, Context>

/** Each arm must fit the chain as it was, since none sees another's writes. */
export type FitsArms<S extends State, Arms> = { readonly [Index in keyof Arms]: Fits<S, Arms[Index]> }

export type Paralleled<S extends State, Arms extends readonly unknown[], Options> = Then<
  S,
  NeedsOf<Arms[number]>,
  Capturing<S, () => unknown[], Options, GivesOf<S, Arms[number], Options>>,
  Options,
  FactsOf<Arms[number]>
>

/** Each step must fit the chain as the ones before it leave it. */
export type FitsInTurn<S extends State, Steps> = Steps extends readonly [infer First, ...infer Rest]
  ? readonly [
      Fits<S, First>,
      ...Extract<FitsInTurn<After<S, NeedsOf<First>, GivesOf<S, First>>, Rest>, readonly unknown[]>,
    ]
  : Steps extends readonly unknown[]
    ? readonly Fits<S, Steps[number]>[]
    : Fits<S, Steps>

/** What steps in turn need from the chain that starts them. */
export type NeedsInTurn<S extends State, Steps> = Steps extends readonly [infer First, ...infer Rest]
  ? NeedsOf<First> | Exclude<NeedsInTurn<S, Rest>, { key: GivesOf<S, First>['key'] }>
  : NeedsOf<Steps extends readonly (infer One)[] ? One : Steps>

/** Runs the block, with these services over the others. It rejects if the block does not succeed. */
type RunBlock<Env> = (options?: { readonly env?: Partial<Env> & object }) => Promise<unknown>

export type Wrapper<S extends State> =
  | MethodName<S>
  | ((
      run: RunBlock<EnvWith<S['spec']['env'], S['spec']['facts']>>,
      context: StepContext<S>,
      flow: FlowOf<S>,
    ) => unknown)

/** A job that the run waits for fails it with its own reason. */
export type BackgroundFacts<Steps, Options> = Exclude<
  FactsOf<Steps extends readonly (infer One)[] ? One : Steps>,
  'continueFrom' extends keyof Options ? never : Reason
>
