import type { Answer, Verdict } from '../contract/check.js'
import type { Declaration } from '../contract/declaration.js'
import type { Output } from '../dsl/types/result.js'
import { planOf } from '../interpreter/ports/fronts.js'
import { SchemaDocument } from '../json-schema/document.js'
import { describeOutputs, type OutputsSchema } from '../json-schema/outputs.js'
import { checkShape } from '../json-schema/shapes.js'
import { mayTransform } from '../json-schema/transforms.js'
import { isRecord } from '../shared/values.js'
import { askSafely } from './rehearsal.js'
import { andThen, type InteractorSchema, NOT_AN_OBJECT, type Reply, standardSchema } from './standard.js'
import { type ActionName, type ActionOption, type Picked, rootOf, type Subject } from './subject.js'

/**
 * An interactor's `result.output`, as a Standard Schema and a Standard JSON Schema. That is parsed already, so no
 * transform runs again.
 *
 * @example
 * class Count extends Interactor.provide('total', present<number>()) {
 *   perform() {
 *     this.context.total = 3
 *   }
 * }
 * console.log(outputOf(Count)['~standard'].jsonSchema.output({ target: 'draft-2020-12' }))
 */
export function outputOf<Class extends Subject, const Name extends ActionName<Class> | 'perform' = 'perform'>(
  interactor: Class,
  options?: ActionOption<Name>,
): InteractorSchema<Output<Picked<Class, Name>>> {
  const { outputs } = planOf(rootOf('outputOf', interactor, options))
  // Not before the first check, since a recursive schema may not be whole until then.
  let checker: OutputChecker | undefined
  return standardSchema(
    (value) => {
      checker ??= new OutputChecker(outputs)
      return checker.check(value)
    },
    (document) => describeOutputs(document, outputs),
  )
}

class OutputChecker {
  private readonly document = new SchemaDocument({ target: 'draft-2020-12' })
  private readonly described: OutputsSchema

  constructor(private readonly outputs: readonly Declaration[]) {
    this.described = describeOutputs(this.document, outputs)
  }

  check(value: unknown): Reply | Promise<Reply> {
    if (!isRecord(value)) return { issues: [{ message: NOT_AN_OBJECT, path: [] }] }
    const given = new Map(Object.entries(value))
    const answers = this.outputs.map((output) => this.checkKey(output, given.get(output.key)))
    const isPending = answers.some((answer) => answer instanceof Promise)
    return andThen(isPending ? Promise.all(answers) : (answers as Verdict[]), (verdicts) => this.join(verdicts))
  }

  private checkKey({ key, check, schema }: Declaration, value: unknown): Answer {
    const { properties, required } = this.described
    if (value === undefined)
      return required?.includes(key) ? { issues: [{ path: [], message: 'is missing' }] } : { value }
    if (!check) return { value }
    if (!schema || !mayTransform(schema)) return askSafely(check, value, true)
    const issues = checkShape(this.document, properties[key], value)
    return issues.length > 0 ? { issues } : { value }
  }

  private join(verdicts: readonly Verdict[]): Reply {
    const issues = []
    const value: Record<string, unknown> = {}
    for (const [index, { key }] of this.outputs.entries()) {
      const verdict = verdicts[index] as Verdict
      for (const { message, path } of verdict.issues ?? []) issues.push({ message, path: [key, ...path] })
      if (!verdict.issues && verdict.value !== undefined) value[key] = verdict.value
    }
    return issues.length > 0 ? { issues } : { value }
  }
}
