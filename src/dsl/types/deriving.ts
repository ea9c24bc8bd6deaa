import type { Declared } from '../../contract/types.js'
import type { Chain } from './chain.js'
import type { Assumed, OfMethod, Unclaimed } from './facts.js'
import type { BaseInteractor, InteractorClass, Statics } from './interactor.js'
import type { Certain, FirstKeys, IsStrict, IsUnion, Outputs, Replace, Spec, State } from './state.js'
import type { StateOf } from './steps.js'

// The type of the class that a declaration or a setting makes from another.

export type AnyClass = { readonly '~spec': Spec; readonly '~base': State }

/** Only a class that a user wrote has a `prototype` type, and with it members of its own. */
type MembersOf<Class> = 'prototype' extends keyof Class ? Class['prototype' & keyof Class] : PerformOf<Class>['self']

type PerformOf<Class> = StateOf<Class['perform' & keyof Class]>

type AsKnown<One extends Declared> = One extends { mode: 'provide' } ? Outputs<One> : FirstKeys<One>

/** Until a user's class has given the action a body, the method that it is yet to get counts as writing every output. */
type HasBody<S extends State, Self> = OfMethod extends S['facts'] ? ('perform' extends keyof Self ? true : false) : true

/** The outputs that strict mode does not take an inherited body to write, since that was written without them. */
type NewOutputs<S extends State, Class extends Spec, Self, Added extends Declared> = [
  IsStrict<Class>,
  HasBody<S, Self>,
] extends [true, true]
  ? Exclude<Extract<Added, { mode: 'provide' }>, { defaulted: true } | { key: Certain<S['known']>['key'] }>['key']
  : never

type Assuming<Key> = Key extends string ? Assumed<Key> | Unclaimed<Key> : never

/** An inherited action, under the declarations of a subclass. */
type Inherited<S extends State, Class extends Spec, Self, Added extends Declared> = unknown extends Self
  ? Redeclared<S, Class, Self, Added, never>
  : Redeclared<S, Class, Self, Added, NewOutputs<S, Class, Self, Added>>

type Redeclared<S extends State, Class extends Spec, Self, Added extends Declared, New> = S extends unknown
  ? State<
      Class,
      Self,
      [Added] extends [never]
        ? S['known']
        : Replace<S['known'], AsKnown<[New] extends [never] ? Added : Exclude<Added, { key: New }>>>,
      [S['needs']] extends [never] ? never : Exclude<S['needs'], { key: Added['key'] }>,
      S['picked'],
      [New] extends [never] ? S['facts'] : S['facts'] | Assuming<New>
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
