import type { Readable } from '../../context/types.js'
import type { AsAssumed, AssumedIn, EarlyNeeds } from './assumed.js'
import type { Began } from './facts.js'
import type {
  At,
  Ends,
  FirstKeys,
  IfStrict,
  IsOpen,
  IsSome,
  IsStrict,
  Known,
  Need,
  Replace,
  State,
  Sure,
  WithFacts,
  WithKeys,
} from './state.js'
import type { AnyStep } from './steps.js'

/**
 * Intersected with an argument's type. With no problem it is `unknown` and changes nothing. Otherwise it is the
 * message, which the argument cannot match, so the compiler prints it on that line.
 */
export type Refuse<Problems, Given = unknown> = [Problems] extends [never]
  ? unknown
  : // Two different strings would intersect to a bare `never`.
    Given extends string
    ? { readonly mistake: Problems }
    : Problems

/**
 * The compiler first checks a call without its inline functions, with the bound in the place of such a step. What that
 * step gives is then unknown, so the verdict waits for the second check.
 */
export type RefuseStep<Problems, Given, Step = Given> = [Problems] extends [never]
  ? unknown
  : [AnyStep] extends [Step]
    ? unknown
    : Refuse<Problems, Given>

export type Unmet<S extends State, One> = One extends Need ? Problem<One, At<S['known'], One['key']>, IsOpen<S>> : never

/** A step may have returned a value that it received. */
export type Suits<Given, Wanted> = [Given] extends [Wanted] ? true : [Given] extends [Readable<Wanted>] ? true : false

type Problem<One extends Need, Found extends Known, Open> = [Found] extends [never]
  ? [One['required'], Open] extends [true, false]
    ? `This step needs the key \`${One['key']}\`, which the class does not receive and no earlier step provides`
    : never
  : Suits<Found['type'], One['type']> extends true
    ? [Found['from'], One['required'], Open] extends ['branch', true, false]
      ? `This step needs the key \`${One['key']}\`, which only a branch provides, so it may be missing`
      : never
    : [Open, Found['from'], One['type']] extends [true, 'input', Found['type']]
      ? never
      : `This step needs the key \`${One['key']}\` with another type than it has here`

/** In a class with no declarations, the needs that the caller must meet. */
type Params<S extends State, One> = One extends Need
  ? At<S['known'], One['key']> extends infer Found extends Known
    ? [Found] extends [never]
      ? One
      : Found['from'] extends 'branch'
        ? Extract<One, { required: true }>
        : [Found['from'], [Found['type']] extends [One['type']] ? true : false] extends ['input', false]
          ? One
          : never
    : never
  : never

type AsInputs<One> = One extends Need ? Known<One['key'], One['type'], 'input'> : never

type Taking<S extends State, Added extends Need> = [Added] extends [never]
  ? S
  : WithKeys<S, Replace<S['known'], AsInputs<Added>>, IfStrict<S, S['needs'] | Added, Replace<S['needs'], Added>>>

/** Where a key is from, once a branch may have written it. Between them, two branches may always write an assumed one. */
type AfterBranch = {
  input: 'step'
  step: 'step'
  branch: 'branch'
  assumed: 'assumed-or-branch'
  'assumed-or-branch': 'step'
}

/** A key that may be written over one that is there leaves it there, with either type. */
type Over<Keys extends Known, One> = One extends Known
  ? One['from'] extends 'branch'
    ? At<Keys, One['key']> extends infer Found extends Known
      ? [Found] extends [never]
        ? One
        : Known<One['key'], One['type'] | Found['type'], AfterBranch[Found['from']]>
      : never
    : One
  : never

type Giving<S extends State, Gives> = [Gives] extends [never]
  ? S
  : WithKeys<S, Replace<S['known'], Over<S['known'], Gives>>>

type Needing<S extends State, Needs> =
  IsSome<AssumedIn<S['facts']>> extends false ? S : WithFacts<S, EarlyNeeds<S['known'], Needs>>

/** The chain after a step that takes `Needs` and writes `Gives`. */
export type After<S extends State, Needs, Gives = never> = Giving<
  IsOpen<S> extends true ? Taking<S, Params<S, Needs>> : Needing<S, Needs>,
  Gives
>

/** What two arms write between them. A key is certain only if each writes it, or ends the run. */
export type Either<First extends Known, Second extends Known> = EitherKey<First, Second, First['key'] | Second['key']>

type EitherKey<First extends Known, Second extends Known, Key extends string> = Key extends unknown
  ? Known<Key, At<First | Second, Key>['type'], Key extends Sure<First> & Sure<Second> ? 'step' : 'branch'>
  : never

/** The same keys, from a step that may not have run to its end. */
export type Perhaps<Gives> = Gives extends Known ? Known<Gives['key'], Gives['type'], 'branch'> : never

/** The chain after a verb that ends the run. */
export type Ended<S extends State> = IfStrict<S, Giving<S, Ends>, S>

type BeganIn<Fact> = Fact extends Began<Known> ? Fact['began'] : never

type KeysAtStart<S extends State> = Replace<
  FirstKeys<S['spec']['declared']> | AsInputs<S['needs']> | AsAssumed<At<S['spec']['declared'], AssumedIn<S['facts']>>>,
  BeganIn<S['facts']>
>

/** The chain as a `.failure` handler finds it. Any of its steps may be the one that failed. */
export type Interrupted<S extends State> =
  IsStrict<S['spec']> extends true
    ? Giving<WithKeys<S, KeysAtStart<S>>, Perhaps<Exclude<S['known'], KeysAtStart<S>>>>
    : S

export type Written<Keys extends Known> = Exclude<Keys, { from: 'input' }>

/**
 * When the compiler compares two chains, or a static with two signatures to one that overrides it, it puts `any` for
 * each type parameter. A signature that is made of these then fits any other. `Parameter` must not be bound by
 * `string`, or the compiler reduces `1 & Parameter` to `never` before it puts anything in.
 */
export type UnlessErased<Parameter, Type, Erased = Parameter> = 0 extends 1 & Parameter ? Erased : Type
