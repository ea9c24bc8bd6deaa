import { isList, isPlain } from '../context/data.js'
import type { Issue } from '../shared/errors.js'
import { isObject } from '../shared/values.js'
import type { SchemaDocument } from './document.js'
import type { JsonSchema } from './json.js'

/** The keywords of draft 2020-12 that give a value its shape. */
interface Shape {
  readonly type?: string | readonly string[]
  readonly const?: unknown
  readonly enum?: readonly unknown[]
  readonly anyOf?: readonly unknown[]
  readonly oneOf?: readonly unknown[]
  readonly allOf?: readonly unknown[]
  readonly prefixItems?: readonly unknown[]
  readonly items?: unknown
  readonly properties?: Readonly<Record<string, unknown>>
  readonly patternProperties?: unknown
  readonly additionalProperties?: unknown
  readonly required?: readonly string[]
}

type Path = Issue['path']

/**
 * Checks a value's types, keys and constants against a JSON Schema. It leaves out bounds and patterns, since a library
 * may state those of a value before its last transform. It has no opinion on what JSON lacks, such as a Date.
 */
export function checkShape(document: SchemaDocument, schema: unknown, value: unknown, path: Path = []): Issue[] {
  if (schema === false) return [{ path, message: 'is not allowed' }]
  const type = jsonTypeOf(value)
  if (!isObject(schema) || !type) return []
  const shape: Shape = document.resolve(schema as JsonSchema)
  const message = complaintAbout(shape, value, type)
  if (message) return [{ path, message }]

  const fits = (one: unknown): boolean => checkShape(document, one, value).length === 0
  const fitsNoChoice = [shape.anyOf, shape.oneOf].some((choices) => choices && !choices.some(fits))
  if (fitsNoChoice) return [{ path, message: 'is invalid' }]
  return [
    ...(shape.allOf ?? []).flatMap((one) => checkShape(document, one, value, path)),
    ...(type === 'object' ? missingKeys(shape, value as object, path) : []),
    ...partsOf(shape, value).flatMap(([key, one, part]) => checkShape(document, one, part, [...path, key])),
  ]
}

function jsonTypeOf(value: unknown): string | undefined {
  if (value === null) return 'null'
  if (isObject(value)) return isList(value) ? 'array' : isPlain(value) ? 'object' : undefined
  return ['string', 'number', 'boolean'].find((type) => type === typeof value)
}

function complaintAbout(shape: Shape, value: unknown, type: string): string | undefined {
  const types = [shape.type ?? type].flat()
  const hasType = types.includes(type) || (types.includes('integer') && Number.isInteger(value))
  if (!hasType) return `must be of the type ${types.join(' or ')}`
  const constants = 'const' in shape ? [shape.const] : shape.enum
  const isOther = constants && !isObject(value) && !constants.includes(value)
  return isOther ? `must be ${constants.map((one) => JSON.stringify(one)).join(' or ')}` : undefined
}

function missingKeys({ required = [] }: Shape, value: object, path: Path): Issue[] {
  return required.filter((key) => !(key in value)).map((key) => ({ path: [...path, key], message: 'is missing' }))
}

/** The items or the fields of a value, each with the schema that it must fit. */
function partsOf(shape: Shape, value: unknown): [key: PropertyKey, schema: unknown, part: unknown][] {
  if (Array.isArray(value)) return value.map((item, index) => [index, shape.prefixItems?.[index] ?? shape.items, item])
  const { properties = {}, patternProperties, additionalProperties } = shape
  const others = patternProperties ? true : additionalProperties
  const fields = isObject(value) ? Object.entries(value) : []
  return fields.map(([key, field]) => [key, Object.hasOwn(properties, key) ? properties[key] : others, field])
}
