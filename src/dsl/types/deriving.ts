import type { Declared } from '../../contract/types.js'
import type { AsAssumed } from './assumed.js'
import type { Chain } from './chain.js'
import type { Assumed, NeededEarly, OfMethod, WritesAny } from './facts.js'
import type { BaseInteractor, InteractorClass, Statics } from './interactor.js'
import type { Certain, FirstKeys, IsOpen, IsStrict, IsUnion, Known, Outputs, Replace, Spec, State } from './state.js'
import type { StateOf } from './steps.js'

// The type of the class that a declaration or a setting makes from another.

export type AnyClass = { readonly '~spec': Spec; readonly '~base': State }

/** Only a class that a user wrote has a `prototype` type, and with it members of its own. */
type MembersOf<Class> = 'prototype' extends keyof Class ? Class['prototype' & keyof Class] : PerformOf<Class>['self']

type PerformOf<Class> = StateOf<Class['perform' & keyof Class]>

type AsKnown<One extends Declared> = One extends { mode: 'provide' } ? Outputs<One> : FirstKeys<One>

/** Until a user's class has given the action a body, the method that it is yet to get counts as writing every output. */
type HasBody<S extends State, Self> = OfMethod extends S['facts'] ? ('perform' extends keyof Self ? true : false) : true

/** The required outputs that an inherited body neither declared nor surely writes. */
type NewOutputs<S extends State, Class extends Spec, Added extends Declared> =
  IsStrict<Class> extends true
    ? Exclude<
        Extract<Added, { mode: 'provide' }>,
        { defaulted: true } | { optional: true } | { key: Certain<S['known']>['key'] | S['spec']['declared']['key'] }
      >
    : never

/** An inherited action, under the declarations of a subclass. */
type Inherited<S extends State, Class extends Spec, Self, Added extends Declared> = unknown extends Self
  ? Redeclared<S, Class, Self, Added, AsKnown<Added>, S['facts']>
  : HasBody<S, Self> extends true
    ? WithBody<S, Class, Self, Added, NewOutputs<S, Class, Added>>
    : Redeclared<S, Class, Self, Added, AsKnown<Added>, S['facts']>

type Assuming<Key> = Key extends string ? Assumed<Key> : never

type WithBody<S extends State, Class extends Spec, Self, Added extends Declared, New extends Declared> = Redeclared<
  S,
  Class,
  Self,
  Added,
  | AsKnown<Exclude<Added, New>>
  | AsAssumed<Exclude<New, { key: S['known']['key'] }>>
  | AsAssumed<Extract<New, { key: S['known']['key'] }>, 'assumed-or-branch'>,
  | Exclude<S['facts'], Assumed<Added['key']> | NeededEarly<Added['key']>>
  | Assuming<New['key']>
  | (IsOpen<S> extends true ? WritesAny : never)
>

type Redeclared<
  S extends State,
  Class extends Spec,
  Self,
  Added extends Declared,
  Keys extends Known,
  Facts,
> = S extends unknown
  ? State<
      Class,
      Self,
      [Added] extends [never] ? S['known'] : Replace<S['known'], Keys>,
      [S['needs']] extends [never] ? never : Exclude<S['needs'], { key: Added['key'] }>,
      S['picked'],
      Facts
    >
  : never

type IsSame<A, B> = (<One>() => One extends A ? 1 : 2) extends <One>() => One extends B ? 1 : 2 ? true : false

/** A class that was written for 1.0 may have its own static with one of these names. */
export type NewStatic = 'failsWith' | 'dependsOn' | 'performLater' | 'listRuns' | 'retryRun'

type Shadowing<Class, Name = NewStatic> = Name extends keyof Class & keyof Statics
  ? IsSame<Class[Name], Statics[Name]> extends true
    ? never
    : Name
  : never

type OwnStatic<Class> = Exclude<keyof Class, keyof BaseInteractor | 'prototype'> | Shadowing<Class>

// The compiler works an alias's argument out again wherever the alias mentions it, but that of a conditional type only
// once. That is the purpose of each `extends unknown` in this folder that has no union to take apart.

/** Most declarations follow another, where there is nothing of a user's class to carry over. */
type Derived<
  Class extends AnyClass,
  Next extends Spec,
  Added extends Declared = never,
> = keyof Class extends keyof BaseInteractor
  ? InteractorClass<Inherited<Class['~base'], Next, Class['~base']['self'], Added>>
  : Kept<Class, Next, Added> & InteractorClass<Inherited<PerformOf<Class>, Next, MembersOf<Class>, Added>>

type Kept<Class, Next extends Spec, Added extends Declared> = [OwnStatic<Class>] extends [never]
  ? unknown
  : {
      [Name in OwnStatic<Class>]: [StateOf<Class[Name]>] extends [never]
        ? Class[Name] extends string
          ? string
          : Class[Name]
        : Chain<Inherited<StateOf<Class[Name]>, Next, MembersOf<Class>, Added>>
    } & { readonly '~own'?: true }

/** The keys of an object have no order that the compiler knows, so each place after them may hold any. */
type Appended<Old extends readonly string[], Key extends string> = [Key] extends [never]
  ? Old
  : true extends IsUnion<Key>
    ? [...Old, ...Key[]]
    : [...Old, Key]

export type Declaring<
  Class extends AnyClass,
  Added extends Declared,
  Old extends Spec = Class['~spec'],
> = Old extends unknown
  ? Derived<
      Class,
      Spec<
        Replace<Old['declared'], Added>,
        Added['mode'] extends 'provide'
          ? Appended<Old['provided'], Exclude<Added['key'], Old['provided'][number]>>
          : Old['provided'],
        Old['env'],
        Old['facts']
      >,
      Added
    >
  : never

export type Noting<
  Class extends AnyClass,
  Facts,
  Env = Class['~spec']['env'],
  Old extends Spec = Class['~spec'],
> = Old extends unknown ? Derived<Class, Spec<Old['declared'], Old['provided'], Env, Facts>> : never
