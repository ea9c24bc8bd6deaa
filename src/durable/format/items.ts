import { isPlain } from '../../context/data.js'
import type { Item, Kind } from './heap.js'

// How one value looks in the heap. The marks are `#u` for undefined, `#=NaN` and the like for numbers that JSON lacks,
// `#n1` for a BigInt, and `##` for a text's own first `#`.

/** A longer text is a node, so that it is written once. */
const LONGEST_IN_PLACE = 40
const CHUNK = 256

/** Returns `undefined` for a value that needs a node. */
export function toItem(value: unknown): Item | undefined {
  if (typeof value === 'string') return value.length > LONGEST_IN_PLACE ? undefined : toKey(value)
  if (typeof value === 'number') return Object.is(value, -0) ? '#=-0' : Number.isFinite(value) ? value : `#=${value}`
  if (typeof value === 'boolean' || value === null) return value
  if (typeof value === 'bigint') return `#n${value}`
  return value === undefined ? '#u' : undefined
}

export function toKey(text: string): string {
  return text[0] === '#' ? `#${text}` : text
}

/** For an item that is not a ref. */
export function fromItem(item: Item): unknown {
  if (typeof item !== 'string' || item[0] !== '#') return item
  if (item[1] === '#') return item.slice(1)
  if (item[1] === '=') return Number(item.slice(2))
  return item[1] === 'n' ? BigInt(item.slice(2)) : undefined
}

/** In pieces, so that a text which grows is an edit like any other. */
export function chunksOf(text: string): string[] {
  return Array.from({ length: Math.ceil(text.length / CHUNK) }, (_, index) =>
    text.slice(index * CHUNK, (index + 1) * CHUNK),
  )
}

/** The kind of a container and what it holds, keys and values in turn. Anything else is left to devalue. */
export function partsOf(value: object): [kind: Kind, parts: readonly unknown[]] | undefined {
  const prototype = Object.getPrototypeOf(value)
  if (Array.isArray(value)) {
    const hasHoles = value.includes(undefined) && Object.keys(value).length < value.length
    return Array.isArray(prototype) && !hasHoles ? ['a', value] : undefined
  }
  if (prototype === Map.prototype) return ['m', [...(value as Map<unknown, unknown>)].flat()]
  if (prototype === Set.prototype) return ['s', [...(value as Set<unknown>)]]
  if (prototype === Date.prototype) return ['d', [(value as Date).getTime()]]
  if (!isPlain(value) || Object.hasOwn(value, '__proto__') || Object.getOwnPropertySymbols(value).length > 0)
    return undefined
  const parts: unknown[] = []
  for (const key of Object.keys(value)) parts.push(key, (value as Record<string, unknown>)[key])
  return [prototype ? 'o' : 'n', parts]
}

export function isKeyed(kind: Kind): boolean {
  return kind === 'o' || kind === 'n' || kind === 'm'
}

/** Containers are made first and filled later, since they may hold each other. */
export function emptyOf(kind: Kind): object {
  const make = {
    a: () => [],
    o: () => ({}),
    n: () => Object.create(null),
    m: () => new Map(),
    s: () => new Set(),
    d: () => new Date(),
  }
  return make[kind as keyof typeof make]()
}

export function fill(container: object, parts: readonly unknown[]): void {
  if (Array.isArray(container)) for (const part of parts) container.push(part)
  else if (container instanceof Set) for (const part of parts) container.add(part)
  else if (container instanceof Date) container.setTime(parts[0] as number)
  else {
    for (let index = 0; index < parts.length; index += 2) {
      if (container instanceof Map) container.set(parts[index], parts[index + 1])
      else if (parts[index] !== '__proto__') Reflect.set(container, parts[index] as string, parts[index + 1])
    }
  }
}
