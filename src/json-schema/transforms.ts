// Standard Schema does not tell whether a schema changes a value, so this reads the fields of each library.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { isObject } from '../shared/values.js'
import { convert } from './libraries.js'
import { isOnlyForTypes } from './valibot.js'

type Part = Record<string, unknown>

/** A getter in a recursive schema may make a new one each time, without end. */
const MOST_PARTS = 10_000

const LIBRARIES = new Map<string, (schema: Part) => boolean>([
  ['zod', (schema) => !schema._zod || hasPart([schema], isZodTransform, zodPartsIn)],
  ['valibot', (schema) => hasPart(valibotRootsOf(schema), isValibotTransform, valibotPartsIn)],
  ['arktype', (schema) => !isOwnOutput(schema as unknown as Arktype)],
  ['ni-flow/present', () => false],
])

const answers = new WeakMap<object, boolean>()

/** False only for a schema that surely takes its own output, and leaves that as it is. */
export function mayTransform(schema: object): boolean {
  const { vendor } = (schema as StandardSchemaV1)['~standard']
  const answer = answers.get(schema) ?? LIBRARIES.get(vendor)?.(schema as Part) ?? true
  answers.set(schema, answer)
  return answer
}

function hasPart(roots: Part[], isWanted: (part: Part) => boolean, partsIn: (part: Part) => unknown[]): boolean {
  const parts = new Set(roots)
  for (const part of parts) {
    if (isWanted(part) || parts.size > MOST_PARTS) return true
    for (const inner of partsIn(part)) if (isObject(inner)) parts.add(inner)
  }
  return false
}

interface ZodCore {
  readonly def: Part
  /** What a lazy schema stands for. */
  readonly innerType?: Part
}

/** A default and a `catch` are not parsed, so they too can give what the schema would refuse. */
function isZodTransform({ _zod }: Part): boolean {
  const { type, check } = (_zod as ZodCore | undefined)?.def ?? {}
  return check === 'overwrite' || /^(pipe|transform|success|catch|default)$/.test(String(type))
}

function zodPartsIn(part: Part): unknown[] {
  const core = part._zod as ZodCore | undefined
  return core ? [...Object.values(core.def), core.innerType] : Object.values(part)
}

/** What a lazy schema stands for may depend on the value. */
function isValibotTransform({ kind, type, fallback }: Part): boolean {
  return (kind === 'transformation' && !isOnlyForTypes(type)) || type === 'lazy' || fallback !== undefined
}

function valibotPartsIn({ '~standard': _, ...fields }: Part): unknown[] {
  return Object.values(fields)
}

/** `toStandardJsonSchema` hides the schema, but shows each part of it to these two options. */
function valibotRootsOf(schema: Part): Part[] {
  if (schema.kind) return [schema]
  const parts: Part[] = []
  const note = ({ valibotSchema, valibotAction }: Record<string, Part>): undefined =>
    void parts.push((valibotSchema ?? valibotAction) as Part)
  const libraryOptions = { typeMode: 'ignore', overrideSchema: note, overrideAction: note }
  convert(schema, 'input', { target: 'draft-2020-12', libraryOptions })
  return parts
}

interface Arktype {
  readonly out: Arktype
  equals(other: Arktype): boolean
}

function isOwnOutput(schema: Arktype): boolean {
  return schema.out.equals(schema)
}
