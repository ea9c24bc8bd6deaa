import type { OpenContext } from '../../context/types.js'
import type { At, IsOpen, Known, Need, State } from './state.js'
import type { ActionOf, AnyStep, Capturing, GivesOf, NeedsOf, Problems } from './steps.js'
import type { Refuse } from './wiring.js'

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

export type IsolateNeeds<Given, Options, Receive> = OuterNeeds<NeedsOf<Given, Options>, Pairs<Receive>>

export type IsolateGives<S extends State, Given, Options, Provide> = Capturing<
  S,
  Given,
  Options,
  | OuterGives<Given extends AnyStep ? GivesOf<S, Given, Options> : never, Pairs<Provide>>
  | At<GivesOf<S, Given, Options>, ''>
>

export type FitsIsolated<S extends State, Given, Options, Receive, Provide> = Refuse<
  | Unlisted<NeedsOf<Given, Options>, Receive>
  | Unprovided<S, Given, Options, Pairs<Provide>['inner']>
  | Problems<S, Given, Options, IsolateNeeds<Given, Options, Receive>, IsolateGives<S, Given, Options, Provide>>,
  Given
>
