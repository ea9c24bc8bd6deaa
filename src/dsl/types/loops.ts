import type { Pair, Pairs, TypeAt, Unprovided } from './isolate.js'
import type { Providing, StepOptions, Writing } from './options.js'
import type { At, IsOpen, Known, Need, ReadOnlyIn, State, StepContext } from './state.js'
import type {
  AnyStep,
  Condition,
  FactsOf,
  FactsWith,
  Fallback,
  GivesOf,
  NeedsOf,
  Option,
  OrFallback,
  Problems,
  StepGives,
  Then,
  UnknownReason,
} from './steps.js'
import type { After, Either, Refuse } from './wiring.js'

type ItemOf<S extends State, Key> = TypeAt<S['known'], Key> extends Iterable<infer Item> ? Item : unknown

/** What an inline step sees: its item, and the keys that are collected, besides the rest. */
export type ItemContext<S extends State, Key, As extends string, Collect, Writes = never> = StepContext<
  S,
  never,
  Writes
> & {
  readonly [Name in As]: IsOpen<S> extends true ? ItemOf<S, Key> : ReadOnlyIn<S, ItemOf<S, Key>>
} & { [One in Pairs<Collect> as One['inner']]: Collected<S, One> }

type Collected<S extends State, One extends Pair> =
  TypeAt<S['spec']['declared'], One['outer']> extends readonly (infer Item)[] ? Item : unknown

/** What the step needs of its item becomes a need of the list. */
type EachNeeds<Key extends string, As, Inner> =
  Exclude<Inner, { key: As }> | Need<Key, Iterable<TypeAt<Extract<Inner, Need>, As>> & object, true>

/** A round that is recovered, and does not write the key, leaves `undefined` in its place. */
type Lists<S extends State, Inner extends Known, One, Gap> = One extends Pair
  ? Known<
      One['outer'],
      [At<Inner, One['inner']>] extends [never]
        ? (Collected<S, One> | Gap)[]
        : (TypeAt<Inner, One['inner']> | (At<Inner, One['inner']>['from'] extends 'branch' ? Gap : never))[],
      'step'
    >
  : never

type RoundGives<S extends State, Given, Options> = Extract<
  OrFallback<S, GivesOf<S, Given, Options>, Omit<Options, 'as'>>,
  Known
>

/** The list may be empty, so only what is collected is certain. */
type EachGives<S extends State, Given, Options, As, Collect> =
  | Lists<
      S,
      Given extends AnyStep ? RoundGives<S, Given, Options> : never,
      Pairs<Collect>,
      'recover' extends keyof Options ? undefined : never
    >
  | Either<Exclude<RoundGives<S, Given, Options>, { key: As | Pairs<Collect>['inner' | 'outer'] }>, never>

type AllNeeds<Key extends string, As, Given, Options> = EachNeeds<
  Key,
  As,
  | NeedsOf<Given, Options>
  | NeedsOf<Fallback<Options>>
  | Exclude<NeedsOf<Option<Options, 'rollback'>>, { key: GivesOfClass<Given, Options> }>
>

/** The other options are those of each round. */
type OfLoop<Options> = Omit<Options, 'rollback' | 'recover'>

type GivesOfClass<Given, Options> = Given extends AnyStep ? GivesOf<State, Given, Options>['key'] : never

export type FitsEach<S extends State, Key extends string, Given, Options, As, Collect> = Refuse<
  | Unprovided<S, Given, Options, Pairs<Collect>['inner']>
  | UnknownReason<S, Given, Options>
  | Problems<S, Given, OfLoop<Options>, AllNeeds<Key, As, Given, Options>, EachGives<S, Given, Options, As, Collect>>,
  Given
>

export type Eached<S extends State, Key extends string, Given, Options, As, Collect> = Then<
  S,
  AllNeeds<Key, As, Given, Options>,
  EachGives<S, Given, Options, As, Collect>,
  OfLoop<Options>,
  FactsWith<FactsOf<Given, Options>, Options>
>

export type RepeatOptions<S extends State, Given, Provide extends readonly string[]> = StepOptions<
  S,
  Writing<S, Provide>
> &
  Providing<Provide> &
  (
    | { readonly times: number; readonly until?: never; readonly max?: never }
    | {
        /** Asked after each round. */
        readonly until: Condition<After<S, NeedsOf<Given>, GivesOf<S, Given, { provide: NoInfer<Provide> }>>>
        /** Reaching this many rounds is an error. The default is 1,000. */
        readonly max?: number
        readonly times?: never
      }
  )

/** A count that may be 0 makes the step's keys optional. */
export type Repeated<S extends State, Given, Options> = Then<
  S,
  NeedsOf<Given, Options>,
  0 extends Option<Options, 'times'>
    ? Either<Extract<StepGives<S, Given, Options>, Known>, never>
    : StepGives<S, Given, Options>,
  Options,
  FactsOf<Given, Options>
>
