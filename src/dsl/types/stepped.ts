import type { MayWrite } from './assumed.js'
import type { BeforeHandler, Beyond, Handlers, Rollback, RollbackNeeds } from './handlers.js'
import type { Fallback, NeedsOfFallback, OrFallback, Unrecovered } from './recovery.js'
import type { State, WithFacts } from './state.js'
import type { AllTaken, AllWrites, FactsOf, NeedsOf, QuietFactsOf, StepGives } from './steps.js'
import type { After } from './wiring.js'

// The state of a chain after a step and its options.

export type FactsWith<S extends State, Facts, Options> =
  Unrecovered<S, Facts, Options> | FactsOf<Fallback<Options> | Handlers<Options>> | QuietFactsOf<Rollback<Options>>

type OptionNeeds<S extends State, Options, Gives, Undone> =
  | NeedsOfFallback<Options>
  | Beyond<NeedsOf<Handlers<Options>>, BeforeHandler<S, Gives>>
  | RollbackNeeds<S, Options, Undone>

/** `Undone` is what the step that the rollback belongs to gives, where that is only a part of the verb. */
export type Then<S extends State, Needs, Gives, Options, Facts, Undone = Gives> = [keyof Options] extends [never]
  ? WithFacts<After<S, Needs, Gives>, Facts>
  : WithFacts<
      After<S, Needs | OptionNeeds<S, Options, OrFallback<S, Gives, Options>, Undone>, OrFallback<S, Gives, Options>>,
      FactsWith<S, Facts, Options> | MayWrite<S, Options[keyof Options & ('when' | 'until')]>
    >

/** The chain after a step that runs on the shared context. One with no options takes a shortcut, for the compiler's sake. */
export type Stepped<S extends State, Given, Options> = S extends unknown
  ? [keyof Options] extends [never]
    ? WithFacts<After<S, AllTaken<Given, Options>, AllWrites<S, Given, Options>>, FactsOf<Given, Options>>
    : Then<S, NeedsOf<Given, Options>, StepGives<S, Given, Options>, Options, FactsOf<Given, Options>>
  : never
