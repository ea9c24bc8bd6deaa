import type { Reason } from './facts.js'
import type { Unpassed } from './params.js'
import type { IfStrict, IsUnion, Known, State } from './state.js'
import type { AnyFunction, AnyStep, FactsOf, NeedsOf, Option, StepGives } from './steps.js'
import type { Either, Perhaps } from './wiring.js'

// What the option `recover` does to the keys and the reasons of a step.

type Recover<Options> = Exclude<Options[keyof Options & 'recover'], false>

/** The step that `recover` runs, or `never`. */
export type Fallback<Options, Given = Recover<Options>> = Given extends AnyStep | AnyFunction | string
  ? Given
  : Option<Given, 'with'>

/** What that step needs of the chain. */
export type NeedsOfFallback<Options> = Unpassed<NeedsOf<Fallback<Options>>, Options>

/** `Gives`, unless the step is recovered. Then a key is certain only if the fallback gives it too. */
export type OrElse<S extends State, Gives, Options, FallbackGives> = [Recover<Options>] extends [never]
  ? Gives
  : Either<
      Extract<Gives, Known>,
      [Fallback<Options>] extends [never]
        ? never
        : Extract<true extends IfStrict<S, Recover<Options>> ? Perhaps<FallbackGives> : FallbackGives, Known>
    >

export type FallbackGives<S extends State, Options> = StepGives<S, Fallback<Options>, Omit<Options, 'action'>>

export type OrFallback<S extends State, Gives, Options> = OrElse<S, Gives, Options, FallbackGives<S, Options>>

/** The codes that `recover` may take. */
type Recovered<Given> = Given extends { readonly on: infer On }
  ? Extract<On extends readonly (infer One)[] ? One : On, string>
  : [Given] extends [never]
    ? never
    : string

/** A code, if the compiler knows which it is. */
type Literal<Code> = string extends Code ? never : true extends IsUnion<Code> ? never : Extract<Code, string>

/** The codes that one value of `on` surely takes. */
type SureCodes<On> = On extends readonly unknown[]
  ? number extends On['length']
    ? never
    : { [Index in keyof On]: Literal<On[Index]> }[number]
  : On extends undefined
    ? string
    : Literal<On>

type NotOn<Facts, On> = On extends unknown ? Exclude<Facts, { reason: SureCodes<On> }> : never

/** A reason stays if any value that `recover` may have would let it through. */
type NotSurelyTaken<Facts, Given> = Given extends false | undefined
  ? Facts
  : NotOn<Facts, 'on' extends keyof Given ? Given['on'] : undefined>

/** The facts of a step, without the reasons that are recovered. */
export type Unrecovered<S extends State, Facts, Options> = 'recover' extends keyof Options
  ? IfStrict<S, NotSurelyTaken<Facts, Options['recover']>, Exclude<Facts, { reason: Recovered<Recover<Options>> }>>
  : Facts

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
