import type { EnvWith, Sends } from './facts.js'
import type { Outputting } from './options.js'
import type { Fits } from './problems.js'
import type { FlowOf, IfStrict, Known, State, StepContext, Sure } from './state.js'
import type { Then } from './stepped.js'
import type {
  AnyStep,
  Capturing,
  FactsOf,
  GivesOf,
  Inline,
  MethodName,
  NeedsOf,
  QuietFactsOf,
  StepGives,
} from './steps.js'
import type { NameOf } from './waits.js'
import type { After } from './wiring.js'

/** A step that can run beside others. */
export type Arm<S extends State, Context> = AnyStep | Inline<S, Context>

/** Each arm must fit the chain as it was, since none sees another's writes. */
export type FitsArms<S extends State, Arms> = { readonly [Index in keyof Arms]: Fits<S, Arms[Index]> }

export type ArmsGive<S extends State, Arms extends readonly unknown[], Options> = Capturing<
  S,
  () => unknown[],
  Options,
  { [Index in keyof Arms]: StepGives<S, Arms[Index], Omit<Options, 'as'>> }[number]
>

export type Paralleled<S extends State, Arms extends readonly unknown[], Options> = Then<
  S,
  NeedsOf<Arms[number]>,
  ArmsGive<S, Arms, Options>,
  Options,
  FactsOf<Arms[number]>
>

/** Each step must fit the chain as the ones before it leave it. */
export type FitsInTurn<S extends State, Steps> = Steps extends readonly [infer First, ...infer Rest]
  ? readonly [
      Fits<S, First>,
      ...Extract<FitsInTurn<After<S, NeedsOf<First>, StepGives<S, First, unknown>>, Rest>, readonly unknown[]>,
    ]
  : Steps extends readonly unknown[]
    ? readonly Fits<S, Steps[number]>[]
    : Fits<S, Steps>

/** What steps in turn need from the chain that starts them. */
export type NeedsInTurn<S extends State, Steps> = Steps extends readonly [infer First, ...infer Rest]
  ? NeedsOf<First> | Exclude<NeedsInTurn<S, Rest>, { key: GivesOf<S, First>['key'] }>
  : NeedsOf<Steps extends readonly (infer One)[] ? One : Steps>

/** Runs the block, with these services over the others. It rejects if the block does not succeed. */
type RunBlock<Env> = (options?: { readonly env?: (Partial<Env> & object) | undefined }) => Promise<unknown>

export type Wrapper<S extends State> =
  | MethodName<S>
  | ((
      run: RunBlock<EnvWith<S['spec']['env'], S['spec']['facts']>>,
      context: StepContext<S>,
      flow: FlowOf<S>,
    ) => unknown)

type StepIn<Steps> = Steps extends readonly (infer One)[] ? One : Steps

/** An inline step or a method of a job may write any key that its class can. */
type JobKeys<S extends State, Given> = Given extends AnyStep
  ? Sure<Extract<GivesOf<S, Given>, Known>>
  : Outputting<S>[number]

/** A job that the run waits for fails it with its own reason. */
export type BackgroundFacts<S extends State, Steps, Options> = 'continueFrom' extends keyof Options
  ? FactsOf<StepIn<Steps>> | IfStrict<S, Sends<NameOf<Options['continueFrom']>, JobKeys<S, StepIn<Steps>>>>
  : QuietFactsOf<StepIn<Steps>>
