import type { Declaration } from '../contract/declaration.js'
import type { Reason } from '../contract/reasons.js'
import { actionsOf, interactorOf } from '../dsl/actions.js'
import { isClass } from '../dsl/classes.js'
import { FAILED, keysWrittenBy, type Plan, planOf } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import { ANYTHING, checkOptions, NAME, RECORD } from '../shared/options.js'
import { isRecord, typeName } from '../shared/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { nodesOf } from '../tree/visit.js'

/** It has exactly one of `output`, `failure` and `throws`. */
export interface Outcome {
  readonly output?: Record<string, unknown>
  readonly failure?: string
  readonly details?: unknown
  readonly throws?: unknown
}

const PARTS = { output: RECORD, failure: NAME, details: ANYTHING, throws: ANYTHING }
const KINDS = ['output', 'failure', 'throws'] as const
const FORMS = 'An outcome is { output }, { failure, details } or { throws }'

/** The failures that any class can have, with no reason declared. */
const BUILT_IN = [FAILED, 'invalid']

/** The class or the action that a test fakes, and what it is able to do. */
export class Subject {
  readonly plan: Plan
  readonly where: string
  private readonly actions: readonly InteractorNode[]

  constructor(helper: string, given: unknown) {
    // A class may have named actions, and no `perform`.
    const actions = isClass(given) ? actionsOf(given) : []
    const first = actions[0] ?? interactorOf(given)
    if (!first)
      throw new UsageError(
        'bad_argument',
        `${helper}() takes an interactor or an action first, not ${typeName(given)}.`,
      )
    this.actions = actions.length > 0 ? actions : [first]
    this.plan = planOf(first)
    this.where = `${helper}(${this.plan.name})`
  }

  /** Refuses an outcome that the class could not have. The values are left to its contracts. */
  checked(given: unknown): Outcome {
    if (!isRecord(given)) this.refuse(`${FORMS}, not ${typeName(given)}.`)
    const isOneKind = KINDS.filter((kind) => given[kind] !== undefined).length === 1
    if (!isOneKind) this.refuse(`${FORMS}, and this has { ${Object.keys(given).join(', ')} }.`)
    checkOptions(this.where, given, PARTS, UsageError)
    const { output, failure, details } = given as Outcome
    const isDeclared = failure !== undefined && !BUILT_IN.includes(failure)
    if (details !== undefined && !isDeclared) this.refuse('Only a reason from .failsWith() has `details`.')
    if (isDeclared) this.checkReason(failure)
    if (output) this.checkKeys(output)
    return given
  }

  /** The reasons of the class and of its steps, each with the name of the outermost class that declares it. */
  reasons(): Map<string, { reason: Reason; owner: string }> {
    const nodes = this.actions.flatMap((action) => nodesOf(action, () => true))
    const plans = nodes.flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
    const found = new Map<string, { reason: Reason; owner: string }>()
    for (const { name, reasons = [] } of [this.plan, ...plans]) {
      for (const [code, reason] of reasons) if (!found.has(code)) found.set(code, { reason, owner: name })
    }
    return found
  }

  /** Its `provide` and `mutate` keys. */
  get writable(): Declaration[] {
    const { declarations, outputs } = this.plan
    return [...outputs, ...[...(declarations?.values() ?? [])].filter(({ mode }) => mode === 'mutate')]
  }

  /** The keys that its steps are declared to write, and that it does not declare itself. */
  get innerKeys(): string[] {
    const written = new Set(this.actions.flatMap((action) => [...keysWrittenBy(action)]))
    return [...written].filter((key) => !this.plan.declarations?.has(key))
  }

  private checkReason(code: string): void {
    const codes = [...this.reasons().keys()]
    if (!codes.includes(code))
      this.refuse(`It has no reason \`${code}\`. Use one of: ${[...codes, ...BUILT_IN].join(', ')}.`)
  }

  private checkKeys(output: Record<string, unknown>): void {
    const { declarations, outputs } = this.plan
    const keys = [...new Set([...this.writable.map(({ key }) => key), ...this.innerKeys])]
    const unknown = declarations && Object.keys(output).find((key) => !keys.includes(key))
    if (unknown !== undefined) {
      const advice = keys.length > 0 ? `Use one of: ${keys.join(', ')}` : 'Give { output: {} }'
      this.refuse(`It has no output \`${unknown}\`. ${advice}.`)
    }
    const required = outputs.filter((one) => !one.optional && one.default === undefined)
    const missing = required.find(({ key }) => !Object.hasOwn(output, key))
    if (missing) this.refuse(`The output lacks \`${missing.key}\`, which the class provides.`)
  }

  private refuse(problem: string): never {
    throw new UsageError('bad_outcome', `${this.where}: ${problem}`)
  }
}
