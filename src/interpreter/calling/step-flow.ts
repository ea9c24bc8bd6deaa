import { snapshot } from '../../context/copy.js'
import { BASE, type Errors } from '../../context/errors.js'
import type { Reason } from '../../contract/reasons.js'
import { UsageError } from '../../shared/errors.js'
import { toMessage } from '../../shared/values.js'
import { keyOf } from '../naming/keys.js'
import { ORIGIN, type Origin } from '../setup/origin.js'
import { isGood, type Outcome, stronger } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'
import type { DirectCalls } from './direct-calls.js'
import type { Flow } from './flow.js'

/** What a flow needs of the call that it belongs to. */
export interface FlowOwner {
  readonly scope: Scope
  readonly step: string
  readonly open: boolean
  readonly isHeard: boolean
  readonly errors: Errors
  readonly isWrapper: boolean
  directCalls: DirectCalls | undefined
  outcome: Outcome | undefined
  reason: [Reason, details: unknown] | undefined
}

/** The key of the `FlowOwner` on a flow, for the option `parent`. */
export const OWNER: unique symbol = Symbol.for('ni-flow.owner')

const NO_ENV = Object.freeze({})

/** The verbs are getters of closures, so that they also work when destructured. */
export class StepFlow implements Flow {
  readonly #call: FlowOwner
  #env: object | undefined
  #signal: AbortSignal | undefined

  constructor(call: FlowOwner) {
    this.#call = call
  }

  get env(): object {
    this.#env ??= this.#call.scope.env ?? NO_ENV
    return this.#env
  }

  get signal(): AbortSignal {
    this.#signal ??= this.#call.scope.signal ?? new AbortController().signal
    return this.#signal
  }

  get uid(): string {
    return this.#call.scope.run.uid
  }

  get idempotencyKey(): string {
    return keyOf(this.#call.scope, this.#call.step)
  }

  get fail(): (message?: string) => void {
    return (message) => this.#fail(message)
  }

  get failWith(): (code: string, details?: unknown) => void {
    return (code, given) => {
      const call = this.#call
      const reason = call.scope.invocation?.plan.reasons?.get(code)
      if (!reason) {
        const problem = `${call.scope.interactor}, step \`${call.step}\`: the reason \`${String(code)}\` is not declared.`
        throw new UsageError('undeclared_reason', `${problem} Add .failsWith('${String(code)}') to the class.`)
      }
      const { message } = reason
      const details = snapshot(given)
      const text = typeof message === 'function' ? message(details) : message
      if (isGood(call.outcome) || call.outcome === 'failure') call.reason ??= [reason, details]
      this.#fail(text, reason)
    }
  }

  get recovering(): Flow['recovering'] {
    return this.#call.scope.inherited.recovering
  }

  get [ORIGIN](): Origin | undefined {
    return this.#call.scope.run.options.origin
  }

  get [OWNER](): FlowOwner {
    return this.#call
  }

  get cancel(): () => void {
    return () => this.#record('cancelled')
  }

  get terminate(): () => void {
    return () => this.#record('terminated')
  }

  get succeed(): () => void {
    return () => this.#record('succeed')
  }

  get skipRest(): () => void {
    return () => this.#record('skip')
  }

  #fail(message: unknown, reason?: Reason): void {
    const hasMessage = message !== undefined && message !== null
    if (hasMessage && this.#call.isHeard) this.#call.errors.add(reason?.key ?? BASE, toMessage(message), reason)
    this.#record('failure')
  }

  #record(outcome: Outcome): void {
    this.#call.outcome = stronger(this.#call.outcome, outcome)
  }
}
