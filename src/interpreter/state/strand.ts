import type { ErrorEntry } from '../../context/errors.js'
import type { Waiter } from '../awaiting/settle.js'
import type { Undo } from '../leaving/rollback.js'

export type Status = 'success' | 'failure' | 'cancelled' | 'terminated' | 'waiting' | 'running'

/** Why a strand stopped. `skip` and `succeed` stop it early but well. */
export type Outcome = 'skip' | 'succeed' | 'failure' | 'cancelled' | 'terminated' | 'exception' | 'waiting'

function isGood(outcome: Outcome | undefined): boolean {
  return outcome === undefined || outcome === 'skip' || outcome === 'succeed'
}

/** The outcome that stands when a second one follows: the first bad one, else the further-reaching good one. */
export function stronger(first: Outcome | undefined, second: Outcome | undefined): Outcome | undefined {
  if (!isGood(first) || second === undefined) return first
  return first === 'succeed' && second === 'skip' ? first : second
}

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
  }
}
