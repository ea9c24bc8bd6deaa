import type { ErrorEntry } from '../../context/errors.js'
import type { Waiter } from '../awaiting/waiter.js'
import type { Line } from '../naming/address.js'
import type { Undo } from './effect.js'
import type { Failure } from './failure.js'
import { isGood, type Outcome, type Status, stronger } from './outcome.js'

/**
 * How one line of steps is going. A run has one; so has each handler, parallel arm and attempt. Exceptions
 * travel here as data: none is thrown through the interpreter.
 */
export class Strand {
  outcome: Outcome | undefined = undefined
  /** The exception in flight, or the one that was rescued. */
  error: unknown = undefined
  /** What the last step returned. */
  value: unknown = undefined
  invalid = false
  /** A step in it went wrong, and was recovered. */
  hasRecovered = false
  /** Why and where it failed. For an exception, only where. */
  failure: Failure | undefined = undefined
  stoppedAt: Line | undefined = undefined
  waiter: Waiter | undefined = undefined
  readonly errors: ErrorEntry[]
  /** How many of the errors were there before it began. */
  readonly earlierErrors: number
  /** The finished steps that can be rolled back, oldest first. */
  readonly undos: Undo[] = []

  constructor(errors: ErrorEntry[] = []) {
    this.errors = errors
    this.earlierErrors = errors.length
  }

  get status(): Status {
    if (this.ok) return 'success'
    return this.outcome === 'exception' ? 'failure' : (this.outcome as Status)
  }

  get ok(): boolean {
    return isGood(this.outcome)
  }

  stop(outcome: Outcome | undefined): void {
    this.outcome = stronger(this.outcome, outcome)
  }

  throw(error: unknown): void {
    this.outcome = 'exception'
    this.error = error
    this.failure = undefined
  }
}
