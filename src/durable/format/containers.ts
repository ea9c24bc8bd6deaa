import type { Kind } from './heap.js'

/**
 * The deepest that containers may nest. The stack sets no limit here, so this stops a getter or a codec that nests
 * without end.
 */
export const DEEPEST = 100_000

/**
 * The name of a built-in class such as `Map`, from any realm. A subclass gives none: it would be read back as its base
 * class.
 */
export function builtInName(value: object): string | undefined {
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1)
  return tag.replace('Temporal.', '') === Object.getPrototypeOf(value)?.constructor?.name ? tag : undefined
}

/**
 * Whether it is an object literal, has no prototype, or has a prototype that has none. Some query parsers make the last
 * kind.
 */
export function isBare(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** Names a key that keeps a plain object from being saved. */
export function forbiddenKey(value: object): string | undefined {
  if (Object.hasOwn(value, '__proto__')) return 'a key `__proto__`'
  const isEnumerable = (key: symbol): boolean => Object.prototype.propertyIsEnumerable.call(value, key)
  return Object.getOwnPropertySymbols(value).some(isEnumerable) ? 'a symbol as a key' : undefined
}

/** The kind of a container and what it holds, keys and values in turn. */
export function partsOf(value: object): [kind: Kind, parts: readonly unknown[]] | undefined {
  if (isBare(value)) {
    if (forbiddenKey(value)) return undefined
    return [Object.getPrototypeOf(value) ? 'o' : 'n', keysAndValues(value, Object.keys(value))]
  }
  const name = Object.getPrototypeOf(value) === Array.prototype ? 'Array' : builtInName(value)
  if (name === 'Array') return partsOfArray(value as unknown[])
  if (name === 'Map') return ['m', [...(value as Map<unknown, unknown>)].flat()]
  if (name === 'Set') return ['s', [...(value as Set<unknown>)]]
  return name === 'Date' ? ['d', [(value as Date).getTime()]] : undefined
}

function partsOfArray(array: unknown[]): [Kind, readonly unknown[]] {
  if (!array.includes(undefined)) return ['a', array]
  const indexes = Object.keys(array).filter((key) => String(Number(key) >>> 0) === key && Number(key) < array.length)
  return indexes.length === array.length ? ['a', array] : ['h', keysAndValues(array, [...indexes, 'length'])]
}

function keysAndValues(value: object, keys: readonly string[]): unknown[] {
  const parts: unknown[] = []
  for (const key of keys) parts.push(key, (value as Record<string, unknown>)[key])
  return parts
}

export function isKeyed(kind: Kind): boolean {
  return kind === 'o' || kind === 'n' || kind === 'm' || kind === 'h'
}

const MAKERS = {
  a: () => [],
  h: () => [],
  o: () => ({}),
  n: () => Object.create(null),
  m: () => new Map(),
  s: () => new Set(),
  d: () => new Date(),
}

/** Containers are made first and filled later, since they may hold each other. */
export function emptyOf(kind: Kind): object {
  return MAKERS[kind as keyof typeof MAKERS]()
}

export function fill(kind: Kind, container: object, parts: readonly unknown[]): void {
  if (kind === 'a') for (const part of parts) (container as unknown[]).push(part)
  else if (container instanceof Set) for (const part of parts) container.add(part)
  else if (container instanceof Date) container.setTime(parts[0] as number)
  else {
    for (let index = 0; index < parts.length; index += 2) {
      if (container instanceof Map) container.set(parts[index], parts[index + 1])
      else if (parts[index] !== '__proto__') Reflect.set(container, parts[index] as string, parts[index + 1])
    }
  }
}
