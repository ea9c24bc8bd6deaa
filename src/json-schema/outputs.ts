import type { Declaration } from '../contract/declaration.js'
import { describeContract, verdictOnMissing } from './contracts.js'
import { allowsAnything, annotated, type SchemaDocument } from './document.js'
import type { JsonSchema } from './json.js'
import { mayTransform } from './transforms.js'

export interface OutputsSchema extends JsonSchema {
  readonly properties: Record<string, JsonSchema>
  readonly required?: readonly string[]
}

/** The JSON Schema of an object that has these outputs, each as its schema parsed it. */
export function describeOutputs(document: SchemaDocument, outputs: readonly Declaration[]): OutputsSchema {
  const properties: Record<string, JsonSchema> = {}
  const required: string[] = []
  for (const output of outputs) {
    const { key, contract, description } = output
    const schema = describeContract(document, contract, 'output', key)
    properties[key] = annotated(schema, { description })
    if (isAlwaysThere(output, schema)) required.push(key)
  }
  return { type: 'object', properties, ...(required.length > 0 && { required }) }
}

function isAlwaysThere(output: Declaration, described: JsonSchema): boolean {
  const mayBecomeUndefined = output.schema && mayTransform(output.schema) && admitsUnknown(described)
  if (output.optional || mayBecomeUndefined) return false
  const verdict = verdictOnMissing(output)
  return verdict.issues !== undefined || verdict.value !== undefined
}

function admitsUnknown({ description, title, default: _, readOnly, anyOf, ...limits }: JsonSchema): boolean {
  return allowsAnything(limits) && (!Array.isArray(anyOf) || anyOf.some(admitsUnknown))
}
