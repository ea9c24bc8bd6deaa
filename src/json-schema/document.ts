import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import { UsageError } from '../shared/errors.js'
import type { JsonSchema, Side } from './json.js'
import { convert } from './libraries.js'
import { type Moved, moveDefinitions } from './references.js'

interface Dialect {
  readonly $schema?: string
  /** The keyword under which definitions stand. */
  readonly definitions: string
  /** The keyword by which one key needs others, if it has one. */
  readonly dependencies?: string
}

const DIALECTS = new Map<string, Dialect>([
  [
    'draft-2020-12',
    {
      $schema: 'https://json-schema.org/draft/2020-12/schema',
      definitions: '$defs',
      dependencies: 'dependentRequired',
    },
  ],
  [
    'draft-07',
    { $schema: 'http://json-schema.org/draft-07/schema#', definitions: 'definitions', dependencies: 'dependencies' },
  ],
  ['openapi-3.0', { definitions: 'definitions' }],
])

/** Gathers the JSON Schemas of several contracts, with one set of definitions for them all. */
export class SchemaDocument {
  readonly dialect: Dialect
  readonly definitions = new Map<string, unknown>()
  private readonly prefix: string

  /** A caller that puts the definitions in a place of its own gives the `prefix`, such as `#/components/schemas/`. */
  constructor(
    readonly options: StandardJSONSchemaV1.Options,
    prefix?: string,
  ) {
    this.dialect = dialectOf(options?.target)
    this.prefix = prefix ?? `#/${this.dialect.definitions}/`
  }

  /** A library's JSON Schema, as a part of this document. If it refers to itself, it is defined under `name`. */
  embed(schema: unknown, side: Side, name: string): JsonSchema | undefined {
    const own = convert(schema, side, this.options)
    if (!own) return undefined
    for (let count = 1; ; count++) {
      const moved = moveDefinitions(own, name, this.prefix, count === 1 ? '' : `_${count}`)
      if (this.clashesWith(moved)) continue
      for (const [newName, definition] of moved.definitions) this.definitions.set(newName, definition)
      return moved.body
    }
  }

  /** The schema itself, if it is only a reference to one. The older drafts wrap a reference that has siblings. */
  resolve(schema: JsonSchema): JsonSchema {
    const { $ref, ...beside } = schema
    const defined = typeof $ref === 'string' && this.definitions.get($ref.slice(this.prefix.length))
    if (defined) return { ...this.resolve(defined as JsonSchema), ...beside }
    const { allOf, ...others } = schema
    return Array.isArray(allOf) && allOf.length === 1 ? { ...this.resolve(allOf[0]), ...others } : schema
  }

  /** A JSON Schema that stands alone. */
  complete(root: JsonSchema): JsonSchema {
    const { $schema, definitions: keyword } = this.dialect
    const used = this.definitionsUsedBy(root)
    return { ...($schema && { $schema }), ...annotated(root, { [keyword]: used }) }
  }

  /** An object schema that was only a reference has been merged into the root, and may have left its definition idle. */
  private definitionsUsedBy(root: JsonSchema): JsonSchema | undefined {
    const used = new Map<string, unknown>()
    const texts = [JSON.stringify(root)]
    for (const text of texts) {
      for (const [name, definition] of this.definitions) {
        const isMentioned = ['"', '/'].some((end) => text.includes(this.prefix + name + end))
        if (!isMentioned || used.has(name)) continue
        used.set(name, definition)
        texts.push(JSON.stringify(definition))
      }
    }
    return used.size > 0 ? Object.fromEntries(used) : undefined
  }

  private clashesWith({ definitions }: Moved): boolean {
    return [...definitions].some(
      ([name, one]) => this.definitions.has(name) && !isSameJson(this.definitions.get(name), one),
    )
  }
}

export function dialectOf(target: string): Dialect {
  const dialect = DIALECTS.get(target)
  if (dialect) return dialect
  const known = [...DIALECTS.keys()].join(', ')
  throw new UsageError('bad_option', `There is no JSON Schema for the \`target\` ${target}. Use one of: ${known}.`)
}

/** Adds the keywords that have a value. The older drafts ignore whatever stands beside a reference. */
export function annotated(schema: JsonSchema, keywords: JsonSchema): JsonSchema {
  const given = Object.entries(keywords).filter(([, value]) => value !== undefined)
  if (given.length === 0) return schema
  return { ...('$ref' in schema ? { allOf: [schema] } : schema), ...Object.fromEntries(given) }
}

/** What suits all of these schemas. */
export function allOf(schemas: readonly JsonSchema[]): JsonSchema {
  const limits = distinct(schemas).filter((schema) => !allowsAnything(schema))
  return limits.length > 1 ? { allOf: limits } : (limits[0] ?? {})
}

export function anyOf(schemas: readonly JsonSchema[]): JsonSchema {
  const choices = distinct(schemas)
  return choices.length > 1 ? { anyOf: choices } : (choices[0] ?? {})
}

export function allowsAnything(schema: JsonSchema): boolean {
  return Object.keys(schema).length === 0
}

export function isSameJson(one: unknown, other: unknown): boolean {
  return JSON.stringify(one) === JSON.stringify(other)
}

function distinct(schemas: readonly JsonSchema[]): JsonSchema[] {
  return [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()]
}
