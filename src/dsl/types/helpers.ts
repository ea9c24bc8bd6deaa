import type { Outcome, Params, PerformOptions, Result } from './result.js'
import type { ActionOf } from './steps.js'

// For users' own generic code. Each takes a class, or one of its actions.

/**
 * Any interactor class, as the bound of a helper's type parameter.
 *
 * @example
 * async function logged<Class extends AnyInteractor>(interactor: Class, params: ParamsOf<Class>) {
 *   const result = await interactor.perform(params)
 *   console.log(interactor.interactorId, result.status)
 *   return result
 * }
 */
export interface AnyInteractor {
  readonly '~spec': unknown
  readonly interactorId: string
  perform<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  perform<Class>(this: Class, params: ParamsOf<Class>, options?: PerformOptions): Promise<ResultOf<Class>>
}

/**
 * What an interactor takes.
 *
 * @example
 * const Greet = Interactor.receive('name', type<string>())
 * const params: ParamsOf<typeof Greet> = { name: 'world' }
 */
export type ParamsOf<Class> = [ActionOf<Class>] extends [never] ? object : Params<ActionOf<Class>>

/**
 * What a call of an interactor resolves with.
 *
 * @example
 * const Greet = Interactor.provide('greeting', type<string>())
 * const show = (result: ResultOf<typeof Greet>) => (result.success ? result.context.greeting : result.status)
 */
export type ResultOf<Class> = Class extends { readonly '~state': unknown } | { readonly '~base': unknown }
  ? Outcome<ActionOf<Class>>
  : Result

/**
 * The ways in which an interactor can fail.
 *
 * @example
 * const Find = Interactor.failsWith('not_found')
 * const statuses: Record<FailureOf<typeof Find>['code'], number> = { not_found: 404, invalid: 422, failed: 400 }
 */
export type FailureOf<Class> = NonNullable<ResultOf<Class>['failure']>
