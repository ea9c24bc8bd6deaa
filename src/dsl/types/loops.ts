import type { Readable } from '../../context/types.js'
import type { NeedsOfRollback, Rollback, RollbackNeeds } from './handlers.js'
import type { Pair, Pairs, TypeAt, Unprovided } from './isolate.js'
import type { ParamsProblems } from './params.js'
import type { Problems, Unusable, Unwritable } from './problems.js'
import type { Fallback, NeedsOfFallback, OrFallback, UnknownReason } from './recovery.js'
import type { At, IfStrict, IsOpen, Known, Mark, Need, ReadOnlyIn, State, StepContext } from './state.js'
import type { FactsWith, Then } from './stepped.js'
import type { AnyStep, Condition, FactsOf, GivesOf, Inline, NeedsOf, Option, ReturnOf, StepGives } from './steps.js'
import type { After, Either, Perhaps, RefuseStep } from './wiring.js'

/** Where the items of a loop are: a key, or a function of the context. */
export type Source<S extends State> = string | Inline<S, StepContext<S>>

type ListAt<S extends State, Key> = [Key] extends [string] ? TypeAt<S['known'], Key> : ReturnOf<Key>

type ItemOf<S extends State, Key> =
  ListAt<S, Key> extends Iterable<infer Item> | AsyncIterable<infer Item> ? Item : unknown

type AnyList<Item> = (Iterable<Item> | AsyncIterable<Item>) & object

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
type EachNeeds<S extends State, Key, As, Inner> =
  Exclude<Inner, { key: As }> | ([Key] extends [string] ? Need<Key, ListFor<S, Key, ItemNeed<Inner, As>>, true> : never)

type ItemNeed<Inner, As> = TypeAt<Extract<Inner, Need>, As>

/** A key that the caller is to give stays a plain iterable, which is what later steps and the result are typed with. */
type ListFor<S extends State, Key, Item> = [Extract<ListAt<S, Key>, AsyncIterable<unknown>>] extends [never]
  ? Iterable<Item> & object
  : AnyList<Item>

/** Until the compiler has typed a function, `Key` is its bound, which takes any string. */
type BadSource<Key, Item> = [Extract<Key, string>] extends [never]
  ? ReturnOf<Key> extends AnyList<unknown>
    ? ReturnOf<Key> extends AnyList<Item | Readable<Item>>
      ? never
      : 'This step needs items of another type than the function gives'
    : 'The function must give an array, or another iterable or async iterable'
  : never

/** A round that does not write the key leaves `undefined` in its place. */
type Lists<S extends State, Inner extends Known, One, Gap> = One extends Pair
  ? Known<
      One['outer'],
      [At<Inner, One['inner']>] extends [never]
        ? (Collected<S, One> | Gap)[]
        : (TypeAt<Inner, One['inner']> | (At<Inner, One['inner']>['from'] extends 'branch' ? Gap : never))[],
      'step'
    >
  : never

/** The `as` of `.each` names the item, and stores nothing. */
export type ItemGives<S extends State, Given, Options> = StepGives<S, Given, Omit<Options, 'as'>>

type RoundGives<S extends State, Given, Options> = Extract<
  OrFallback<S, ItemGives<S, Given, Options>, Omit<Options, 'as'>>,
  Known
>

/** No key leaves an isolated item. That it can wait still counts. */
type Leaving<Gives extends Known, Options> = Extract<
  Gives,
  { key: Options extends { readonly isolated: true } ? Mark : string }
>

/** The list may be empty, so only what is collected is certain. */
type EachGives<S extends State, Given, Options, As, Collect> =
  | Lists<
      S,
      Given extends AnyStep ? RoundGives<S, Given, Options> : never,
      Pairs<Collect>,
      'recover' extends keyof Options ? undefined : Given extends AnyStep ? IfStrict<S, undefined> : never
    >
  | Either<
      Exclude<Leaving<RoundGives<S, Given, Options>, Options>, { key: As | Pairs<Collect>['inner' | 'outer'] }>,
      never
    >

type AllNeeds<S extends State, Key, As, Given, Options> = EachNeeds<S, Key, As, RoundNeeds<S, Given, Options>>

type RoundNeeds<S extends State, Given, Options> =
  | NeedsOf<Given, Options>
  | NeedsOfFallback<Options>
  | IfStrict<
      S,
      RollbackNeeds<S, Options, ItemGives<S, Given, Options>>,
      Exclude<NeedsOfRollback<Options>, { key: GivesOfClass<Given, Options> }>
    >

/** The other options are those of each round. */
type OfLoop<Options> = Omit<Options, 'rollback' | 'recover' | 'as'>

type GivesOfClass<Given, Options> = Given extends AnyStep ? GivesOf<State, Given, Options>['key'] : never

export type FitsEach<S extends State, Key, Given, Options, As, Collect> = RefuseStep<
  | BadSource<Key, ItemNeed<RoundNeeds<S, Given, Options>, As>>
  | Unprovided<S, Given, Options, Pairs<Collect>['inner']>
  | UnknownReason<S, Given, Options>
  | Unwritable<S, Pairs<Collect>['outer']>
  | ParamsProblems<S, Given, Options, Fallback<Options> | Rollback<Options>, Pairs<Collect>['inner']>
  | IfStrict<S, Unusable<Fallback<Options> | Rollback<Options>>>
  | Problems<
      S,
      Given,
      OfLoop<Options>,
      AllNeeds<S, Key, As, Given, Options>,
      EachGives<S, Given, Options, As, Collect>
    >,
  Given
>

export type Eached<S extends State, Key, Given, Options, As, Collect> = Then<
  S,
  AllNeeds<S, Key, As, Given, Options>,
  EachGives<S, Given, Options, As, Collect>,
  OfLoop<Options>,
  FactsWith<S, FactsOf<Given, Options>, Options>
>

/** What `until` finds after a round. `Hints` are the options that decide it, which are inferred apart from the rest. */
export type AfterRound<S extends State, Given, Hints> = After<
  S,
  NeedsOf<Given>,
  IfStrict<S, OrFallback<S, StepGives<S, Given, Hints>, Hints>, GivesOf<S, Given>>
>

export type Recovering<OptionName, Recovery> = 'recover' extends OptionName ? { recover: Recovery } : unknown

export type Rounds<Next extends State> =
  | { readonly times: number; readonly until?: never; readonly max?: never }
  | {
      /** Asked after each round. */
      readonly until: Condition<Next>
      /** Reaching this many rounds is an error. The default is 1,000. */
      readonly max?: number | undefined
      readonly times?: never
    }

/** A count that may be 0 makes the step's keys optional. */
export type Repeated<S extends State, Given, Options> = Then<
  S,
  NeedsOf<Given, Options>,
  0 extends Option<Options, 'times'> ? Perhaps<StepGives<S, Given, Options>> : StepGives<S, Given, Options>,
  Options,
  FactsOf<Given, Options>,
  StepGives<S, Given, Options>
>
