import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import type { Reason } from '../dsl/types/facts.js'
import type { ActionFacts } from '../dsl/types/state.js'
import { reasonsIn } from '../interpreter/ports/fronts.js'
import { dialectOf, SchemaDocument } from '../json-schema/document.js'
import { describeDetails } from '../json-schema/reasons.js'
import { NAME } from '../shared/options.js'
import { type ActionName, type ActionOption, type Picked, rootOf, type Subject } from './subject.js'

type CodeOf<Class, Name> = Extract<ActionFacts<Picked<Class, Name>>, Reason>['reason']

/**
 * The reasons for which an interactor can fail: its own and those of its steps, but not `'invalid'` and `'failed'`. Each has
 * its code, and the JSON Schema of its details if it has any.
 *
 * @example
 * class Find extends Interactor.failsWith('not_found') {
 *   perform() {}
 * }
 * for (const { code, details } of reasonsOf(Find)) console.log(code, details)
 */
export function reasonsOf<Class extends Subject, const Name extends ActionName<Class> | 'perform' = 'perform'>(
  interactor: Class,
  options?: ActionOption<Name> & { readonly target?: StandardJSONSchemaV1.Target | undefined },
): {
  readonly code: CodeOf<Class, Name>
  readonly details: Record<string, unknown> | undefined
}[] {
  const root = rootOf('reasonsOf', interactor, options, { target: NAME })
  const { target = 'draft-2020-12' } = options ?? {}
  dialectOf(target)
  return Array.from(reasonsIn(root), ([code, reasons]) => {
    const document = new SchemaDocument({ target })
    const details = describeDetails(document, reasons)
    return { code: code as CodeOf<Class, Name>, details: details && document.complete(details) }
  })
}
