import type { Flatten, Readable } from '../context/types.js'
import type { Declared } from '../contract/types.js'
import type { Reason } from '../dsl/types/facts.js'
import type { Failures, Output, ProvidedKeys, Rest, Result } from '../dsl/types/result.js'
import type {
  ActionFacts,
  FinalKeys,
  IsOpen,
  IsSome,
  Known,
  Mark,
  ObjectOfKeys,
  ObjectOfNeeds,
  State,
} from '../dsl/types/state.js'
import type { Refuse, Written } from '../dsl/types/wiring.js'

// What the compiler checks of the outcome that a test gives a class.

type WithMode<S extends State, Mode> = Extract<S['spec']['declared'], { mode: Mode }>

type MayBeLeftOut = { mode: 'mutate' } | { optional: true } | { defaulted: true }

type DeclaredWrites<One extends Declared> = One extends unknown
  ? Known<One['key'], One['type'], One extends MayBeLeftOut ? 'branch' : 'step'>
  : never

/** What its steps write, and it does not declare. A later step may count on those keys too. */
type InnerKeys<S extends State> = Exclude<Written<S['known']>, { key: Mark | S['spec']['declared']['key'] }>

type WritableKeys<S extends State> = DeclaredWrites<WithMode<S, 'provide' | 'mutate'>> | InnerKeys<S>

/** A class that declares nothing may write any key. */
type Writes<S extends State> =
  IsOpen<S> extends true
    ? Readable<ObjectOfKeys<InnerKeys<S>>> & Record<string, unknown>
    : IsSome<WritableKeys<S>> extends true
      ? Readable<ObjectOfKeys<WritableKeys<S>>>
      : Record<string, never>

/** The keys of a real result's context that an outcome does not have to give. */
type InputKeys<S extends State> = Exclude<FinalKeys<S>, { key: WithMode<S, 'provide'>['key'] | InnerKeys<S>['key'] }>

export type FakeInputs<S extends State> = Readable<ObjectOfKeys<InputKeys<S>>>

type Unsure<One extends Known> = One extends unknown ? Known<One['key'], One['type'], 'branch'> : never

/** A result whose context may lack the inputs. A conditional, so that it is shown as a `Result`. */
export type ResultWithoutInputs<S extends State> = S extends unknown
  ? Result<
      ObjectOfKeys<Exclude<FinalKeys<S>, InputKeys<S>> | Unsure<InputKeys<S>>> & Rest<S>,
      ProvidedKeys<S>,
      Failures<ActionFacts<S>>,
      Output<S>
    >
  : never

type Failing<Fact> = Fact extends Reason
  ? {
      readonly failure: Fact['reason']
      readonly throws?: undefined
    } & (undefined extends Fact['details']
      ? { readonly details?: Readable<Fact['details']> }
      : { readonly details: Readable<Fact['details']> })
  : never

/** A conditional, so that an error shows the user's keys and reasons, and not the whole state. */
export type FakeOutcome<S extends State> = S extends unknown
  ?
      | { readonly output: Writes<S>; readonly failure?: undefined; readonly throws?: undefined }
      | Failing<ActionFacts<S> | Reason<'invalid' | 'failed', undefined>>
      | { readonly throws: NonNullable<unknown>; readonly failure?: undefined }
  : never

type KeysWritten<Given> = Given extends { readonly output: infer Output extends object } ? keyof Output & string : never

type Mixed<Given> = Given extends { readonly output: object; readonly failure: string }
  ? 'An outcome has `output` or `failure`, and not both'
  : never

/** The compiler looks for unknown keys in an object literal, but not in one that a function returns. */
export type OnlyOwnKeys<S extends State, Given> = Refuse<
  `The class has no output \`${Exclude<KeysWritten<Given>, keyof Writes<S>>}\`` | Mixed<Given>
>

/** The inputs as the class's own code would see them. */
export type Inputs<S extends State> =
  IsOpen<S> extends true
    ? ObjectOfNeeds<S['needs']> & Record<string, unknown>
    : Flatten<{ readonly [One in WithMode<S, 'receive' | 'mutate'> as One['key']]: One['type'] }>
