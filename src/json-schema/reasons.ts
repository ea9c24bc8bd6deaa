import type { Reason } from '../contract/reasons.js'
import { describeContract } from './contracts.js'
import { anyOf, type SchemaDocument } from './document.js'
import type { JsonSchema } from './json.js'

/**
 * The JSON Schema of the details of one code, which several classes may declare. Details are checked and not parsed, so
 * they are what a contract takes. Returns `undefined` if none of the reasons has any.
 */
export function describeDetails(document: SchemaDocument, reasons: readonly Reason[]): JsonSchema | undefined {
  const detailed = reasons.filter(({ contract }) => contract !== undefined)
  if (detailed.length === 0) return undefined
  return anyOf(detailed.map(({ contract, code }) => describeContract(document, contract, 'input', code)))
}
