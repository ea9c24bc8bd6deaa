// Asks a schema library for JSON Schema, in such a way that a part with no JSON form allows any value.
import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import { isSchema } from '../contract/check.js'
import type { JsonSchema, Side } from './json.js'
import { valibotOptions } from './valibot.js'

interface ArktypeGap {
  readonly code: string
  readonly base: JsonSchema
  readonly defs?: JsonSchema
}

const LENIENT = new Map<string, (side: Side) => object>([
  ['zod', () => ({ unrepresentable: 'any' })],
  ['valibot', valibotOptions],
  ['arktype', () => ({ fallback: acrossArktypeGap })],
])

/** Returns `undefined` for a contract that cannot say what it is in JSON. */
export function convert(contract: unknown, side: Side, options: StandardJSONSchemaV1.Options): JsonSchema | undefined {
  if (!isSchema(contract)) return undefined
  const { vendor, jsonSchema } = contract['~standard'] as Partial<StandardJSONSchemaV1.Props> & { vendor: string }
  const lenient = LENIENT.get(vendor)
  if (lenient)
    return jsonSchema?.[side]({ ...options, libraryOptions: { ...lenient(side), ...options.libraryOptions } })
  try {
    return jsonSchema?.[side](options)
  } catch {
    // The standard has no other way to say that a schema has no JSON form.
    return undefined
  }
}

/** OpenAPI 3.0 has no place for definitions, so arktype asks where to put them. */
function acrossArktypeGap({ code, base, defs }: ArktypeGap): JsonSchema {
  return code === 'defs' ? { ...base, definitions: defs } : base
}
