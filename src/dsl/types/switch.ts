import type { BlockFacts, BlockGives, Entered, WithBlockParams } from './branch.js'
import type { Chain } from './chain.js'
import type { TypeAt } from './isolate.js'
import type { Problems } from './problems.js'
import type { At, Carrier, IfStrict, Known, Need, State, Sure } from './state.js'
import type { Then } from './stepped.js'
import type { AnyStep, FactsOf, Inline, MethodName, NeedsOf, Option, ReturnOf, StateOf, StepGives } from './steps.js'
import type { Refuse, RefuseStep, Unmet } from './wiring.js'

/** A bare function's parameter is typed before it is known to be a step or a block, so it is both a context and a chain. */
export type Case<S extends State, Context, Verbs> =
  | AnyStep
  | MethodName<S>
  | Inline<S, Context & Carrier<Entered<S>> & Verbs>
  | { readonly block: (chain: Chain<Entered<S>>) => { readonly '~chain': true } }

/** Where a case ends if it is a block, and otherwise `never`. */
type BuiltBy<Given> = Given extends AnyStep | string
  ? never
  : Given extends ((...args: never[]) => infer Returned) | { readonly block: (...args: never[]) => infer Returned }
    ? StateOf<Returned>
    : never

type CaseGives<S extends State, Given, Options> = Given extends unknown
  ? Extract<
      [BuiltBy<Given>] extends [never] ? StepGives<S, Given, Options> : BlockGives<S, BuiltBy<Given>, Options>,
      Known
    >
  : never

type Lacking<S extends State, Given, Options, Key> = Given extends unknown
  ? Exclude<Key, Sure<CaseGives<S, Given, Options>>>
  : never

/** A key is certain if every case gives it, or ends the run. */
type SwitchGives<S extends State, All, Options, Key = CaseGives<S, All, Options>['key']> = Key extends string
  ? Known<
      Key,
      At<CaseGives<S, All, Options>, Key>['type'],
      [Lacking<S, All, Options, Key>] extends [never] ? 'step' : 'branch'
    >
  : never

type Arms<Cases, Options> = Cases[keyof Cases] | Option<Options, 'otherwise'>

type KeyNeed<S extends State, By> = By extends string
  ? [At<S['known'], By>] extends [never]
    ? Need<By, unknown, true>
    : never
  : never

type Selected<S extends State, By> = By extends string
  ? TypeAt<S['known'], By> | (At<S['known'], By>['from'] extends Exclude<Known['from'], 'branch'> ? never : undefined)
  : ReturnOf<By>

type Text<Value> = `${Extract<Value, string | number | boolean | bigint | null | undefined>}`

/** Only a union of literals has cases that can be counted. Until its inline cases are typed, `Cases` has every key. */
type CaseProblems<Value, Cases, OptionName> = unknown extends Value
  ? never
  : Record<never, never> extends Record<Text<Value>, true>
    ? never
    :
        | ('otherwise' extends OptionName
            ? never
            : `The case \`${Exclude<Text<Value>, Text<keyof Cases>>}\` is missing. Add it, or \`otherwise\``)
        | (string extends keyof Cases
            ? never
            : `The case \`${Exclude<Text<keyof Cases>, Text<Value>>}\` can never be chosen`)

type ArmProblems<S extends State, Given, Options> = Given extends AnyStep
  ? Problems<S, Given, Options, NeedsOf<Given>, StepGives<S, Given, Options>>
  : IfStrict<S, Problems<S, never, Options, never, CaseGives<S, Given, Options>>>

/** Gives the names of the options. The compiler checks the cases before it infers options that hold an inline step. */
export type Naming<OptionName extends PropertyKey> = { readonly [Name in OptionName]?: unknown }

export type FitsKey<S extends State, By> = Refuse<Unmet<S, KeyNeed<S, By>>, By>

export type FitsCases<S extends State, By, Cases, Options, OptionName> = {
  readonly [Value in keyof Cases]: RefuseStep<ArmProblems<S, Cases[Value], Options>, Cases[Value]>
} & Refuse<
  CaseProblems<Selected<S, By>, Cases, OptionName> | ArmProblems<S, Option<Options, 'otherwise'>, Options>,
  string
>

export type Switched<S extends State, By, Cases, Options, All = Arms<Cases, Options>> = Then<
  WithBlockParams<S, BuiltBy<All>>,
  KeyNeed<S, By> | NeedsOf<All>,
  SwitchGives<S, All, Options>,
  Options,
  FactsOf<All> | BlockFacts<BuiltBy<All>>
>
