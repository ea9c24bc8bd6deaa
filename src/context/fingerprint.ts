import { isObject } from '../shared/values.js'
import { isMap, shapeOf } from './data.js'

const identities = new WeakMap<WeakKey, number>()
let known = 0

/** A piece of data whose parts are being described. */
interface Visit {
  readonly value: object
  readonly kind: string
  readonly parts: readonly unknown[]
  readonly texts: string[]
  /** Set when something inside it leads back to it. */
  label: string
}

/**
 * A text that is the same for equal data. Functions and class instances are equal only to themselves. Each object is
 * read once, and equal parts are spelled once, so the work and the text grow with the size of the data.
 */
export function fingerprint(root: unknown): string {
  const lines = new Map<string, number>()
  const seen = new Map<object, Visit | string>()
  const top: Visit = { value: {}, kind: '', parts: [root], texts: [], label: '' }
  const path = [top]
  let labels = 0
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    if (visit.texts.length === visit.parts.length) {
      const line = `${visit.label}${visit.kind}(${visit.texts})`
      if (!lines.has(line)) lines.set(line, lines.size)
      seen.set(visit.value, `@${lines.get(line)}`)
      path.pop()
      continue
    }
    const part = visit.parts[visit.texts.length]
    const met = isObject(part) ? seen.get(part) : undefined
    const inner = isObject(part) && !met ? visitOf(part) : undefined
    if (inner) {
      seen.set(inner.value, inner)
      path.push(inner)
    } else if (typeof met === 'object') {
      met.label ||= `^${labels++}`
      visit.texts.push(met.label)
    } else visit.texts.push(met ?? textOf(part))
  }
  return [...lines.keys()].join('\n')
}

/** Stands, in a fingerprint, for a value that is equal only to itself although it may be plain data. */
export function byIdentity(value: unknown): unknown {
  return isObject(value) ? [identityOf(value)] : value
}

function visitOf(value: object): Visit | undefined {
  const shape = shapeOf(value)
  if (!shape) return undefined
  const kind = Array.isArray(value) || shape === 'collection' ? `${shape} ${isMap(value)}` : ''
  return { value, kind, parts: partsOf(value, shape !== 'irregular'), texts: [], label: '' }
}

function partsOf(data: object, isRegular: boolean): readonly unknown[] {
  if (isMap(data) && isRegular) return [...data].flat()
  if (isRegular && Symbol.iterator in data) return [...(data as Iterable<unknown>)]
  const keys = Reflect.ownKeys(data).map((key) => [textOf(key), key] as const)
  return keys.sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([, key]) => [key, Reflect.get(data, key)])
}

function textOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'symbol') return `symbol ${JSON.stringify(Symbol.keyFor(value) ?? identityOf(value))}`
  if (value instanceof Date) return `Date ${value.getTime()}`
  if (value instanceof Uint8Array) return `bytes(${value.join()})`
  if (isObject(value) || typeof value === 'function') return `#${identityOf(value)}`
  return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`
}

function identityOf(value: WeakKey): number {
  if (!identities.has(value)) identities.set(value, known++)
  return identities.get(value) as number
}
