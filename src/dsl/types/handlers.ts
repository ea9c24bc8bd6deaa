import type { Unpassed } from './params.js'
import type { Certain, IfStrict, Known, State } from './state.js'
import type { NeedsOf } from './steps.js'
import type { Perhaps } from './wiring.js'

// What the handlers and the rollback among a step's options can count on.

export type Handlers<Options> = Options[keyof Options & ('onFailure' | 'onCancel' | 'onTerminate')]

export type Rollback<Options> = Options[keyof Options & 'rollback']

export type NeedsOfRollback<Options> = Unpassed<NeedsOf<Rollback<Options>>, Options>

/** A handler runs because its step stopped, perhaps before it wrote anything. */
export type BeforeHandler<S extends State, Gives> = IfStrict<S, Perhaps<Gives>, Gives>

/** With `rollbackOn: 'start'`, so may a rollback. */
export type BeforeRollback<S extends State, Gives, On> = 'start' extends On ? BeforeHandler<S, Gives> : Gives

export type RollbackOn<Options> = Options[keyof Options & 'rollbackOn']

/** The needs that `Gives` does not meet, and that the chain before the step must. */
export type Beyond<Needs, Gives, Keys extends Known = Extract<Gives, Known>> = Exclude<
  Needs,
  { key: Certain<Keys>['key'] } | { key: Keys['key']; required: false }
>

export type RollbackNeeds<S extends State, Options, Gives> = Beyond<
  NeedsOfRollback<Options>,
  BeforeRollback<S, Gives, RollbackOn<Options>>
>
