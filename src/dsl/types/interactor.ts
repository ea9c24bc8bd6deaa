import type { ContextOf } from '../../context/types.js'
import type { Chain } from './chain.js'
import type { DeclaringStatics } from './declaring.js'
import type { EnvWith, Failing, OfMethod } from './facts.js'
import type { InteractorInstance } from './instance.js'
import type { RunningStatics } from './running.js'
import type { IsStrict, Spec, Start, State } from './state.js'

/**
 * A base class, as `.receive`, `.mutate`, `.provide` and `.configure` return it. It is exported so that a project can
 * emit declarations for its interactors; there is no need to write it.
 *
 * @example
 * export const Authorised = Interactor.receive('userId', type<string>())
 */
export interface InteractorClass<S extends State> extends Statics, Performing<S> {
  new (): S['self'] & InstanceOf<S['spec']>
  readonly '~spec': S['spec']
  readonly '~base': S
}

/** A type of its own, or the hover of `perform` would begin with the whole state. */
type Performing<S extends State> = {
  /** Runs the interactor. */
  perform: Chain<S>
}

type InstanceOf<Class extends Spec> = InteractorInstance<
  ContextOf<Class['declared'], IsStrict<Class>>,
  EnvWith<Class['env'], Class['facts']>
> &
  (unknown extends Failing<Class['facts']> ? unknown : { readonly flow: Failing<Class['facts']> })

export type BaseInteractor = InteractorClass<Start<Spec<never, [], unknown, never>, unknown, OfMethod>>

type Signatures = DeclaringStatics & RunningStatics

/**
 * A static of every interactor class. It is exported so that a project can emit declarations for a function that
 * returns a class; there is no need to write it.
 *
 * @example
 * const receive: InteractorStatic<'receive'> = Interactor.receive
 */
export type InteractorStatic<Name extends keyof Signatures> = Signatures[Name] & { readonly '~static'?: Name }

export type Statics = { [Name in keyof Signatures]: InteractorStatic<Name> } & {
  /** The class's own `uniqueId`, or else its name. */
  readonly interactorId: string
}
