import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import { DefinitionError } from '../shared/errors.js'
import { isRecord } from '../shared/values.js'
import { type Check, isSchema, toCheck } from './check.js'
import { type DeclarationOptions, type Declarations, declare, type Mode } from './declaration.js'

/** Adds what one call of `.receive`, `.mutate` or `.provide` declares: a key, an object of contracts, or an object schema. */
export function declareAll(earlier: Declarations | undefined, mode: Mode, [given, ...rest]: unknown[]): Declarations {
  if (!isSchema(given) && !isRecord(given)) return declare(earlier, mode, given as string, rest[0], rest[1] as never)
  const options = rest[0] as DeclarationOptions | undefined
  const group = isSchema(given) ? { keys: keysOf(mode, given), check: toCheck('', given) as Check } : undefined
  const contracts = group?.keys.map((key) => [key, undefined] as const) ?? Object.entries(given)
  return contracts.reduce(
    (all, [key, contract]) => declare(all, mode, key, contract, options, group),
    earlier ?? new Map(),
  )
}

/** zod, valibot and yup each show them in a field. Others, such as arktype, do through Standard JSON Schema. */
function keysOf(mode: Mode, schema: object): string[] {
  const { shape, entries, fields } = schema as Record<string, unknown>
  const listed = mode === 'receive' && ([shape, entries, fields].find(isRecord) ?? propertiesOf(schema))
  if (listed) return Object.keys(listed)
  const problem =
    mode === 'receive' ? 'the keys of this schema cannot be listed' : 'only .receive() takes a whole schema'
  const advice = `Give each key its contract, as in .${mode}({ id: schema }), or put the whole value under one key.`
  throw new DefinitionError('bad_contract', `.${mode}(): ${problem}. ${advice}`)
}

function propertiesOf(schema: object): unknown {
  try {
    // The options tell arktype and zod to go on past a type that JSON lacks, such as a Date.
    const libraryOptions = { fallback: () => ({}), unrepresentable: 'any' }
    const { jsonSchema } = (schema as StandardJSONSchemaV1)['~standard']
    return jsonSchema.input({ target: 'draft-2020-12', libraryOptions }).properties
  } catch {
    return undefined
  }
}
