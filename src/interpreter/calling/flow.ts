import { BASE } from '../../context/errors.js'
import { keyOf } from '../naming/keys.js'
import { type Outcome, stronger } from '../state/strand.js'
import type { Call } from './call.js'

/**
 * A step's handle on its run. The verbs record an outcome that takes effect when the step ends. They never throw, so
 * no `catch` can swallow them, and the code after them still runs.
 *
 * @example
 * const requireStock = (context: { stock: number }, flow: Flow) => {
 *   if (context.stock === 0) return flow.fail('Out of stock')
 * }
 */
export interface Flow<Env = unknown> {
  /** The services from `configure` and from the call. */
  readonly env: Env
  /** Aborted when the step should give up. Pass it on to `fetch` and the like. */
  readonly signal: AbortSignal
  /** The id of the run. */
  readonly uid: string
  /** The same whenever this step runs again in this run and round, unless it was rolled back. Give it to a payment API. */
  readonly idempotencyKey: string
  /** Ends the run as a failure. The message goes into `errors` under `base`. */
  fail(message?: string): void
  /** Ends the run as cancelled. */
  cancel(): void
  /** Ends the run as terminated, with no rollback. */
  terminate(): void
  /** Ends the whole run as a success. */
  succeed(): void
  /** Leaves the chain that this step is in. The outer chain goes on. */
  skipRest(): void
}

const NO_ENV = Object.freeze({})

/** The verbs are getters of closures, so that they also work when destructured. */
export class StepFlow implements Flow {
  readonly #call: Call
  #env: object | undefined
  #signal: AbortSignal | undefined

  constructor(call: Call) {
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
    return (message) => {
      if (message !== undefined && this.#call.open) this.#call.errors.add(BASE, String(message))
      this.#record('failure')
    }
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

  #record(outcome: Outcome): void {
    this.#call.outcome = stronger(this.#call.outcome, outcome)
  }
}
