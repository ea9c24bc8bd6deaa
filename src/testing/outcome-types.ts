import type { Flatten, Readable } from '../context/types.js'
import type { Declared } from '../contract/types.js'
import type { Reason } from '../dsl/types/facts.js'
import type { ActionFacts, IsOpen, IsSome, ObjectOfKeys, ObjectOfNeeds, State } from '../dsl/types/state.js'
import type { Refuse, Written } from '../dsl/types/wiring.js'

// What the compiler checks of the outcome that a test gives a class.

type WithMode<S extends State, Mode> = Extract<S['spec']['declared'], { mode: Mode }>

type MayBeLeftOut = { mode: 'mutate' } | { optional: true } | { defaulted: true }

type ObjectOfWrites<All extends Declared> = Flatten<
  { readonly [One in Exclude<All, MayBeLeftOut> as One['key']]: Readable<One['type']> } & {
    readonly [One in Extract<All, MayBeLeftOut> as One['key']]?: Readable<One['type']>
  }
>

/** A class that declares nothing may write any key, and must write those that its steps do. */
type Writes<S extends State> =
  IsOpen<S> extends true
    ? Readable<ObjectOfKeys<Written<S['known']>>> & Record<string, unknown>
    : IsSome<WithMode<S, 'provide' | 'mutate'>> extends true
      ? ObjectOfWrites<WithMode<S, 'provide' | 'mutate'>>
      : Record<string, never>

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
