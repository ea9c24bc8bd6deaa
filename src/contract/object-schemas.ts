// What Standard Schema does not tell about an object schema, read from the fields of each library.
import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import { isRecord } from '../shared/values.js'

/**
 * What a schema may do with a stray, which is a param that its class does not declare. One that `checks` may refuse it,
 * and one that `reads` may also make a key of it, as in a rename.
 */
export type StrayUse = 'ignores' | 'checks' | 'reads'

interface ZodDefinition {
  readonly in?: Schema
  readonly out?: Schema
  /** What zod 3 has inside a `refine`, a `transform` or a `preprocess`. */
  readonly schema?: Schema
  readonly effect?: { readonly type: string }
  readonly catchall?: unknown
}

interface Schema {
  readonly '~standard'?: unknown
  readonly shape?: unknown
  readonly _zod?: { readonly def: ZodDefinition }
  readonly _def?: ZodDefinition
  readonly entries?: unknown
  readonly pipe?: unknown
  readonly type?: unknown
  readonly kind?: unknown
  readonly out?: Schema
  readonly fields?: unknown
  readonly transforms?: readonly unknown[]
}

/** The keys of the first object in the schema that has any, or `undefined` if there is no object to be found. */
export function keysOf(schema: object): string[] | undefined {
  const lists = [schema, ...stagesOf(schema)].map(ownKeysOf).filter((keys) => keys !== undefined)
  return lists.find((keys) => keys.length > 0) ?? lists[0]
}

export function strayUseOf(schema: Schema): StrayUse {
  const stages = stagesOf(schema)
  const [first = schema] = stages
  if (stripsStrays(first)) return 'ignores'
  const isTransformed = stages.length > 1 || Boolean(schema.transforms?.length)
  const isKnownObject = isRecord(fieldsOf(first)) || first.kind === 'intersection'
  return isKnownObject && !isTransformed ? 'checks' : 'reads'
}

function stripsStrays(schema: Schema): boolean {
  if (schema._zod) return isRecord(schema.shape) && schema._zod.def.catchall === undefined
  return isRecord(schema.entries) && schema.type === 'object'
}

/** The schemas and transforms that a value goes through, in order. */
function stagesOf(schema: Schema): Schema[] {
  const zod = schema._zod?.def ?? schema._def
  if (zod?.in && zod.out) return [zod.in, zod.out].flatMap(stagesOf)
  if (zod?.schema) return zod.effect?.type === 'refinement' ? stagesOf(zod.schema) : [schema, ...stagesOf(zod.schema)]
  // valibot has a list, where the others have a method.
  if (Array.isArray(schema.pipe))
    return schema.pipe.filter(({ kind }) => kind === 'schema' || kind === 'transformation').flatMap(stagesOf)
  // arktype.
  return schema.kind === 'morph' && schema.out ? [schema, schema.out] : [schema]
}

/** zod, valibot and yup each show them in a field. */
function fieldsOf({ shape, entries, fields }: Schema): unknown {
  return [shape, entries, fields].find(isRecord)
}

function ownKeysOf(schema: Schema): string[] | undefined {
  const listed = fieldsOf(schema) ?? propertiesOf(schema)
  return isRecord(listed) ? Object.keys(listed) : undefined
}

/** Others, such as arktype, do through Standard JSON Schema. */
function propertiesOf(schema: object): unknown {
  try {
    // The options tell arktype, zod and valibot to go on past what JSON lacks, such as a Date or a rule across keys.
    const libraryOptions = {
      fallback: ({ base }: { base: object }) => base,
      unrepresentable: 'any',
      errorMode: 'ignore',
    }
    const { jsonSchema } = (schema as StandardJSONSchemaV1)['~standard']
    return jsonSchema.input({ target: 'draft-2020-12', libraryOptions }).properties
  } catch {
    return undefined
  }
}
