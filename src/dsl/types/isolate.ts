import type { OpenContext } from '../../context/types.js'
import type { ParamsProblems, Unpassed } from './params.js'
import type { Misfit, Problems, Unusable, Unwritable } from './problems.js'
import type { Fallback, FallbackGives, OrElse, UnknownReason } from './recovery.js'
import type { At, IfStrict, IsOpen, IsSome, Known, Mark, Need, Outputs, State } from './state.js'
import type { FactsWith, Then } from './stepped.js'
import type { ActionOf, AnyStep, Capturing, FactsOf, GivesOf, NeedsOf, StepGives } from './steps.js'
import type { RefuseStep } from './wiring.js'

/** A list of keys, or a map from the child's key to the parent's. */
export type Keys = readonly string[] | { readonly [inner: string]: string }

export type Pair = { inner: string; outer: string }

/** Both forms of `Keys` as one union. */
export type Pairs<Given> = Given extends readonly string[]
  ? { [Key in Given[number]]: { inner: Key; outer: Key } }[Given[number]]
  : { [Key in keyof Given & string]: { inner: Key; outer: Given[Key] & string } }[keyof Given & string]

/** What an inline step sees inside an isolate. */
export type IsolatedContext<S extends State, Receive> = OpenContext & {
  [One in Pairs<Receive> as One['inner']]: TypeAt<S['known'], One['outer']>
}

export type TypeAt<Entries extends { key: string; type: unknown }, Key> = [At<Entries, Key>] extends [never]
  ? unknown
  : At<Entries, Key>['type']

type OuterNeeds<Inner extends Need, One> = One extends Pair
  ? Need<
      One['outer'],
      TypeAt<Inner, One['inner']>,
      [At<Inner, One['inner']>] extends [never] ? true : At<Inner, One['inner']>['required']
    >
  : never

type OuterGives<Inner extends Known, One> = One extends Pair
  ? Known<
      One['outer'],
      TypeAt<Inner, One['inner']>,
      One['inner'] extends Extract<Inner, { from: 'branch' }>['key'] ? 'branch' : 'step'
    >
  : never

type Unlisted<Inner, Receive> =
  Inner extends Need<infer Key, unknown, true>
    ? Key extends Pairs<Receive>['inner']
      ? never
      : `This step needs the key \`${Key}\`, which \`receive\` does not list`
    : never

/** Only a class with declarations says what it provides. */
export type Unprovided<S extends State, Given, Options, Key> = [ActionOf<Given, Options>] extends [never]
  ? never
  : IsOpen<Extract<ActionOf<Given, Options>, State>> extends true
    ? never
    : `This step does not provide the key \`${Exclude<Key & string, GivesOf<S, Given, Options>['key']>}\``

type OwnNeeds<Given, Options, Receive> = OuterNeeds<NeedsOf<Given, Options>, Pairs<Receive>>

/** What comes out of the isolate, unless it is recovered. */
export type IsolateGives<S extends State, Given, Options, Provide> = Capturing<
  S,
  Given,
  Options,
  | OuterGives<
      Given extends AnyStep ? Extract<StepGives<S, Given, Omit<Options, 'as' | 'params'>>, Known> : never,
      Pairs<Provide>
    >
  | At<StepGives<S, Given, Options>, Mark>
>

type OutputsOf<Action extends State> = Action extends unknown ? Outputs<Action['spec']['declared']>['key'] : never

type NewNames<One> = One extends Pair ? Exclude<One['outer'], One['inner']> : never

/** A fallback that gives an inner key, and none of the names that those get outside, runs behind the same maps. */
type IsBehindMaps<Given, Provide, Key = OutputsOf<ActionOf<Given>>> = [Key & NewNames<Pairs<Provide>>] extends [never]
  ? IsSome<Key & Pairs<Provide>['inner']>
  : false

type OuterName<Key, Listed extends Pair> = Key extends Listed['inner'] ? Extract<Listed, { inner: Key }>['outer'] : Key

/** Needs or keys, under their names outside. */
type Renamed<One, Listed extends Pair> = One extends Need
  ? Need<OuterName<One['key'], Listed>, One['type'], One['required']>
  : One extends Known
    ? Known<OuterName<One['key'], Listed>, One['type'], One['from']>
    : never

/** The pairs of `First`, and those of `Second` for the other inner names. */
type Both<First, Second> = Pairs<First> | Exclude<Pairs<Second>, { inner: Pairs<First>['inner'] }>

type FallbackNeeds<Given, Options, Receive, Provide> = Given extends unknown
  ? Renamed<
      Unpassed<NeedsOf<Given>, Options>,
      IsBehindMaps<Given, Provide> extends true ? Both<Receive, Provide> : never
    >
  : never

/** An inline fallback sees no output that is yet to be written, so in strict mode `provide` says nothing about it. */
type OuterFallbackGives<S extends State, Options, Receive, Provide, Given = Fallback<Options>> = Renamed<
  FallbackGives<S, [Given] extends [string] ? Options : Omit<Options, 'provide'>>,
  IsBehindMaps<Given, Provide> extends true ? Both<Provide, Receive> : never
>

type AllNeeds<Given, Options, Receive, Provide> =
  OwnNeeds<Given, Options, Receive> | FallbackNeeds<Fallback<Options>, Options, Receive, Provide>

type AllGives<S extends State, Given, Options, Receive, Provide> = OrElse<
  S,
  IsolateGives<S, Given, Options, Provide>,
  Options,
  OuterFallbackGives<S, Options, Receive, Provide>
>

export type Isolated<S extends State, Given, Options, Receive, Provide> = Then<
  S,
  AllNeeds<Given, Options, Receive, Provide>,
  AllGives<S, Given, Options, Receive, Provide>,
  Omit<Options, 'recover'>,
  FactsWith<S, FactsOf<Given, Options>, Options>,
  IsolateGives<S, Given, Options, Provide>
>

export type FitsIsolated<S extends State, Given, Options, Receive, Provide> = RefuseStep<
  | Unlisted<NeedsOf<Given, Options>, Receive>
  | Unprovided<S, Given, Options, Pairs<Provide>['inner']>
  | Unwritable<S, Pairs<Provide>['outer']>
  | UnknownReason<S, Given, Options>
  | ParamsProblems<S, Given, Options, Fallback<Options>, Pairs<Receive>['inner' | 'outer'] | Pairs<Provide>['outer']>
  | IfStrict<S, Unusable<Fallback<Options>>>
  | Misfit<
      S,
      [Fallback<Options>] extends [AnyStep] ? OuterFallbackGives<S, Omit<Options, 'as'>, Receive, Provide> : never
    >
  | Problems<
      S,
      Given,
      Omit<Options, 'recover'>,
      AllNeeds<Given, Options, Receive, Provide>,
      IsolateGives<S, Given, Options, Provide>
    >,
  Given
>
