import { isSchema } from '../contract/check.js'
import type { Mode } from '../contract/declaration.js'
import { declareAll } from '../contract/many.js'
import { UNCHECKED } from '../contract/markers.js'
import { declareReason } from '../contract/reasons.js'
import type { Call, Settings } from '../interpreter/ports/dsl.js'
import { DefinitionError, UsageError } from '../shared/errors.js'
import { isRecord } from '../shared/values.js'
import { callOrThrow, callSync } from './calls.js'
import { createChain, extend, METHOD_RECIPE, type PlainChain } from './chain.js'
import { type PlainClass, TRAITS, type Traits } from './classes.js'
import { configured } from './settings.js'
import { listRuns, reachRun, resumeRun, startLater } from './stored-runs.js'
import type { BaseInteractor } from './types/interactor.js'

const methodChains = new WeakMap<PlainClass, PlainChain>()

function derive(parent: PlainClass, traits: Partial<Traits>): PlainClass {
  return Object.defineProperties(class extends parent {}, {
    name: { value: parent.name },
    [TRAITS]: { value: Object.freeze({ ...parent[TRAITS], ...traits }) },
  }) as PlainClass
}

function declaring(mode: Mode) {
  return function (this: PlainClass, ...args: unknown[]): PlainClass {
    return derive(this, { declarations: declareAll(this[TRAITS].declarations, mode, args) })
  }
}

class Base {
  declare '~call': Call | undefined

  get context(): unknown {
    return callOf(this).context
  }

  get flow(): unknown {
    return callOf(this).flow
  }

  static readonly [TRAITS]: Traits = { declarations: undefined, settings: {} }

  static readonly receive = declaring('receive')
  static readonly mutate = declaring('mutate')
  static readonly provide = declaring('provide')

  static failsWith(this: PlainClass, code: unknown, contract?: unknown, options?: unknown): PlainClass {
    return derive(this, { reasons: declareReason(this[TRAITS].reasons, code, contract, options) })
  }

  static dependsOn(this: PlainClass, services: unknown): PlainClass {
    if (!isRecord(services) || isSchema(services))
      throw new DefinitionError('bad_argument', '.dependsOn() takes an object of services, as in { db: type<Db>() }.')
    for (const [name, contract] of Object.entries(services)) {
      if (contract === undefined || (isSchema(contract) && contract['~standard'].vendor === UNCHECKED)) continue
      const advice = 'Give its value to configure({ env }) or to the call.'
      throw new DefinitionError('bad_contract', `.dependsOn(): \`${name}\` is declared with type<T>() alone. ${advice}`)
    }
    return derive(this, { services: [...new Set([...(this[TRAITS].services ?? []), ...Object.keys(services)])] })
  }

  static configure(this: PlainClass, settings: Settings): PlainClass {
    return derive(this, { settings: configured(this[TRAITS].settings, settings) })
  }

  static action(this: PlainClass, ...firstStep: unknown[]): PlainChain {
    const chain = createChain(this)
    return firstStep.length > 0 ? extend(chain, 'then', firstStep) : chain
  }

  // The ways to call are getters, so that each stays tied to its class when it is passed around.

  static get perform(): PlainChain {
    const target = plain(this)
    if (!methodChains.has(target)) methodChains.set(target, createChain(target, METHOD_RECIPE))
    return methodChains.get(target) as PlainChain
  }

  /** Reached by `static perform = …` where class fields compile to assignments. */
  static set perform(value: PlainChain) {
    defineOwn(this, 'perform', value)
  }

  static get performSync(): (params: unknown, options: unknown) => unknown {
    return (params, options) => callSync(plain(this), params, options)
  }

  static get performOrThrow(): (params: unknown, options: unknown) => unknown {
    return (params, options) => callOrThrow(plain(this), params, options)
  }

  static get resume(): (uid: string, signal: unknown, payload: unknown, options: unknown) => unknown {
    return (uid, signal, payload, options) => resumeRun(plain(this), uid, signal, payload, options)
  }

  static get findRun(): (uid: string, options: unknown) => unknown {
    return (uid, options) => reachRun('find', plain(this), uid, options)
  }

  static get cancelRun(): (uid: string, options: unknown) => unknown {
    return (uid, options) => reachRun('cancel', plain(this), uid, options)
  }

  // A class that was written for 1.0 may assign a static of its own to any of these names.

  static get performLater(): (params: unknown, options: unknown) => unknown {
    return (params, options) => startLater(plain(this), params, options)
  }

  static set performLater(value: unknown) {
    defineOwn(this, 'performLater', value)
  }

  static get listRuns(): (options: unknown) => unknown {
    return (options) => listRuns(plain(this), options)
  }

  static set listRuns(value: unknown) {
    defineOwn(this, 'listRuns', value)
  }

  static get retryRun(): (uid: string, options: unknown) => unknown {
    return (uid, options) => reachRun('retry', plain(this), uid, options)
  }

  static set retryRun(value: unknown) {
    defineOwn(this, 'retryRun', value)
  }

  static get interactorId(): string {
    const id: unknown = Object.hasOwn(this, 'uniqueId') ? Reflect.get(this, 'uniqueId') : this.name
    if (typeof id === 'string') return id
    throw new DefinitionError('bad_id', `${this.name}.uniqueId must be a string.`)
  }
}

function defineOwn(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true })
}

function callOf(instance: Base): Call {
  const call = instance['~call']
  if (call) return call
  const { name } = instance.constructor
  throw new UsageError(
    'no_run',
    `${name} has a context only while a run calls its methods. Call ${name}.perform(params), and keep ` +
      '`this.context` and `this.flow` out of the constructor and of field initialisers.',
  )
}

function plain(target: typeof Base): PlainClass {
  return target as unknown as PlainClass
}

/**
 * The base of every interactor. Declare its keys, then give it a `perform()` method or a chain.
 *
 * @example
 * class Double extends Interactor.receive('n', type<number>()).provide('doubled', type<number>()) {
 *   perform() {
 *     this.context.doubled = this.context.n * 2
 *   }
 * }
 * const [result, doubled] = await Double.perform({ n: 21 })
 */
export const Interactor = Object.defineProperty(Base, 'name', { value: 'Interactor' }) as unknown as BaseInteractor
