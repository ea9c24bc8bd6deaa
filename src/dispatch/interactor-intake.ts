import { isPlain } from '../context/data.js'
import { dropsParam, keysOfParams, keysTakenBy, type Plan, planOf } from '../interpreter/ports/fronts.js'
import type { InteractorNode } from '../tree/nodes.js'
import type { Intake } from './middleware-context.js'

/** An interactor takes its input as params. There is one of these for each such stage of a dispatch. */
export class InteractorIntake implements Intake {
  /** Code that goes through the keys, such as an allow list, must not take the whole input for one of them. */
  readonly listsValue = false
  /** A call may leave its params out. */
  readonly emptyInput = {}
  /** The keys that middleware wrote. They are not the caller's, so a strict class does not drop them. */
  readonly written = new Set<string>()
  /** From then on, `value` is its output. */
  hasBegun = false
  private readonly plan: Plan
  private readonly takesValue: boolean

  constructor(interactor: InteractorNode) {
    this.plan = planOf(interactor)
    this.takesValue = takesValue(interactor)
  }

  /** An output of that name is there only once the class has run. */
  get declaresValue(): boolean {
    return this.takesValue || (this.hasBegun && this.plan.declarations?.has('value') === true)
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

/** A class that declares nothing takes in what its steps do. */
function takesValue(interactor: InteractorNode): boolean {
  const { declarations } = planOf(interactor)
  if (!declarations) return keysTakenBy(interactor).keys.has('value')
  return declarations.has('value') && declarations.get('value')?.mode !== 'provide'
}
