import { isPlain } from '../context/data.js'
import { dropsParam, keysOfParams, type Plan, planOf } from '../interpreter/ports/fronts.js'
import type { InteractorNode } from '../tree/nodes.js'
import type { Intake } from './middleware-context.js'

/** An interactor takes its input as params. There is one of these for each such stage of a dispatch. */
export class InteractorIntake implements Intake {
  readonly declaresValue: boolean
  /** A call may leave its params out. */
  readonly emptyInput = {}
  /** The keys that middleware wrote. They are not the caller's, so a strict class does not drop them. */
  readonly written = new Set<string>()
  /** From then on, `value` is its output. */
  hasBegun = false
  private readonly plan: Plan

  constructor(interactor: InteractorNode) {
    this.plan = planOf(interactor)
    this.declaresValue = this.plan.declarations?.has('value') === true
  }

  /** Middleware must not trust a key that a caller slipped in, and that the class will drop. */
  shows(key: string): boolean {
    return this.hasBegun || this.written.has(key) || !dropsParam(this.plan, key)
  }

  /** The class never gets the instance that holds its params, so that is left as it is. */
  prepare(input: Record<string, unknown>, key: string): Record<string, unknown> {
    this.written.add(key)
    if (isPlain(input)) return input
    return Object.fromEntries(keysOfParams(this.plan, input).map((name) => [name, input[name]]))
  }
}
