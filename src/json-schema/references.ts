// A library's JSON Schema refers to its own root and definitions. Both move when it becomes a part of another.
import { isRecord } from '../shared/values.js'
import type { JsonSchema } from './json.js'

/** Their values are data, which may look like a schema. */
const DATA = new Set(['const', 'enum', 'default', 'example', 'examples'])

/** Their keys are names, which may look like keywords. */
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas', 'dependencies', '$defs', 'definitions'])

/** Inside another schema, these would change the dialect or the base of its references. */
const OF_A_DOCUMENT = new Set(['$schema', '$id'])

const DEFINITION = /^#\/(?:\$defs|definitions|components\/schemas)\/([^/]+)(.*)$/

/** A JSON Schema with no definitions of its own, and those that it needs. */
export interface Moved {
  readonly body: JsonSchema
  readonly definitions: ReadonlyMap<string, unknown>
}

/** Takes the definitions out, to stand under `prefix` with `suffix` after each name. A recursive root becomes one of them. */
export function moveDefinitions(document: JsonSchema, rootName: string, prefix: string, suffix: string): Moved {
  const { $defs, definitions: older, ...root } = document
  const originals = Object.entries({ ...(older as object), ...($defs as object) })
  const names = distinctNames([...originals.map(([name]) => name), rootName]).map((name) => name + suffix)
  const newNames = new Map(originals.map(([name], index) => [name, names[index] as string]))
  const newRootName = names.at(-1) as string
  let isRecursive = false

  const follow = (reference: string): string => {
    if (!reference.startsWith('#')) return reference
    const [, token = '', within = ''] = DEFINITION.exec(reference) ?? []
    const name = newNames.get(unescaped(token)) ?? newNames.get(unescaped(decodeURIComponent(token)))
    if (name) return prefix + name + within
    isRecursive = true
    return prefix + newRootName + reference.slice(1)
  }

  const definitions = new Map(originals.map(([name, one]) => [newNames.get(name) as string, relinked(one, follow)]))
  const body = relinked(root, follow) as JsonSchema
  if (!isRecursive) return { body, definitions }
  return { body: { $ref: prefix + newRootName }, definitions: definitions.set(newRootName, body) }
}

/** They need no escape in a reference, and OpenAPI takes them as the names of components. */
function distinctNames(names: readonly string[]): string[] {
  const distinct = new Set<string>()
  for (const name of names) {
    let plain = name.replace(/[^\w.-]/g, '_')
    while (distinct.has(plain)) plain += '_'
    distinct.add(plain)
  }
  return [...distinct]
}

function unescaped(token: string): string {
  return token.replaceAll('~1', '/').replaceAll('~0', '~')
}

function relinked(schema: unknown, follow: (reference: string) => string): unknown {
  if (Array.isArray(schema)) return schema.map((one) => relinked(one, follow))
  if (!isRecord(schema)) return schema
  const relinkedAt = (keyword: string, value: unknown): unknown => {
    if (keyword === '$ref' && typeof value === 'string') return follow(value)
    if (DATA.has(keyword)) return value
    if (!BY_NAME.has(keyword) || !isRecord(value)) return relinked(value, follow)
    return Object.fromEntries(Object.entries(value).map(([name, one]) => [name, relinked(one, follow)]))
  }
  const kept = Object.entries(schema).filter(([keyword]) => !OF_A_DOCUMENT.has(keyword))
  return Object.fromEntries(kept.map(([keyword, value]) => [keyword, relinkedAt(keyword, value)]))
}
