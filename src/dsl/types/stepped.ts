import type { Assumed, OfMethod } from './facts.js'
import type { BeforeHandler, Beyond, Handlers, Rollback, RollbackNeeds } from './handlers.js'
import type { Fallback, OrFallback, Unrecovered } from './recovery.js'
import type { IsSome, OnlyFacts, State, WithFacts } from './state.js'
import type { FactsOf, NeedsOf, QuietFactsOf, StepGives } from './steps.js'
import type { After } from './wiring.js'

// The state of a chain after a step and its options.

export type FactsWith<S extends State, Facts, Options> =
  Unrecovered<S, Facts, Options> | FactsOf<Fallback<Options> | Handlers<Options>> | QuietFactsOf<Rollback<Options>>

/** Once a subclass adds a step to a chain, only the steps count as writing its outputs. */
type Extended<S extends State> =
  IsSome<Extract<S['facts'], Assumed>> extends false
    ? S
    : OfMethod extends S['facts']
      ? S
      : OnlyFacts<S, Exclude<S['facts'], Assumed>>

type OptionNeeds<S extends State, Options, Gives, Undone> =
  | NeedsOf<Fallback<Options>>
  | Beyond<NeedsOf<Handlers<Options>>, BeforeHandler<S, Gives>>
  | RollbackNeeds<S, Options, Undone>

/** `Undone` is what the step that the rollback belongs to gives, where that is only a part of the verb. */
export type Then<S extends State, Needs, Gives, Options, Facts, Undone = Gives> = [keyof Options] extends [never]
  ? Extended<WithFacts<After<S, Needs, Gives>, Facts>>
  : Extended<
      WithFacts<
        After<S, Needs | OptionNeeds<S, Options, OrFallback<S, Gives, Options>, Undone>, OrFallback<S, Gives, Options>>,
        FactsWith<S, Facts, Options>
      >
    >

/** The chain after a step that runs on the shared context. */
export type Stepped<S extends State, Given, Options> = S extends unknown
  ? Then<S, NeedsOf<Given, Options>, StepGives<S, Given, Options>, Options, FactsOf<Given, Options>>
  : never
