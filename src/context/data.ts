import { isObject } from '../shared/values.js'

/**
 * How a piece of data is copied. A `list` has only items, and a `record` only enumerable values under names, as has a
 * `dictionary`, which has no prototype. An `irregular` object or array also has such things as getters, symbols or
 * holes, and is copied by its descriptors.
 */
export type Shape = 'list' | 'record' | 'dictionary' | 'collection' | 'irregular'

export type Collection = Map<unknown, unknown> | Set<unknown>

/** Inside `for…in`, V8 answers this for nothing, which is not so of `Object.hasOwn`. */
const isOwn = Object.prototype.hasOwnProperty

export const IMMER_STATE: unique symbol = Symbol.for('immer-state')
const IMMERABLE = Symbol.for('immer-draftable')

/** An object literal from any realm, or an object with no prototype. */
export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return true
  return Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === 'Object'
}

/** An array of any realm. Array.prototype is itself an array; a subclass's prototype is not. */
export function isList(value: object): value is unknown[] {
  return Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value))
}

/** A Map or a Set of any realm, or a draft of one, but no other subclass. */
export function isCollection(value: object): value is Collection {
  const prototype = Object.getPrototypeOf(value)
  const tag = prototype && Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value
  if (tag === 'Map' || tag === 'Set') return prototype.constructor?.name === tag && isPlain(prototype)
  return (value instanceof Map || value instanceof Set) && IMMER_STATE in value
}

export function isMap(collection: object): collection is Map<unknown, unknown> {
  return Reflect.get(collection, Symbol.toStringTag) === 'Map'
}

/** An instance of a class that says, by immer's mark, that a copy of its fields will do. */
export function isImmerable(value: object): boolean {
  if (Array.isArray(value) || value instanceof Map || value instanceof Set) return false
  return Reflect.get(value, IMMERABLE) === true || Object(value.constructor)[IMMERABLE] === true
}

/**
 * `undefined` if a copy would not behave like the object. That is so for class instances and for objects that hold
 * functions, which the context passes by reference. It calls no getter.
 */
export function shapeOf(value: object): Shape | undefined {
  if (isList(value)) {
    // The keys of an array are its indexes, then `length`, then any others.
    const keys = Reflect.ownKeys(value)
    return keys.length === value.length + 1 && keys[value.length] === 'length' ? 'list' : 'irregular'
  }
  if (!isPlain(value)) return isCollection(value) ? 'collection' : undefined
  const prototype = Object.getPrototypeOf(value)
  let isRegular = prototype === Object.prototype || prototype === null
  // `keys` comes first, since it fills the cache that makes `getOwnPropertyNames` fast.
  const keys = Object.keys(value)
  for (const key of keys) {
    const { value: child, writable } = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor
    if (typeof child === 'function') return undefined
    if (writable === undefined || key === '__proto__') isRegular = false
  }
  const hidden = Object.getOwnPropertyNames(value).length - keys.length + Object.getOwnPropertySymbols(value).length
  if (!isRegular || hidden > 0) return 'irregular'
  return prototype ? 'record' : 'dictionary'
}

/** The same, but it also takes the instances that are marked for immer. */
export function shapeToCopy(value: object, shape = shapeOf(value)): Shape | undefined {
  return shape ?? (isImmerable(value) ? 'irregular' : undefined)
}

export function isData(value: object): boolean {
  return isList(value) || shapeOf(value) !== undefined
}

/** The copy can be changed even if `data` is frozen, and its getters work on it. */
export function shallowCopy(data: object, shape: Shape, isToFreeze = false): object {
  // A spread is faster to make, and much slower to freeze.
  if (shape === 'record') return isToFreeze ? Object.assign({}, data) : { ...data }
  if (shape === 'list') return (data as unknown[]).slice()
  if (shape === 'dictionary') return Object.assign(Object.create(null), data)
  if (shape === 'collection') return isMap(data) ? new Map(data) : new Set(data as Set<unknown>)
  const isArray = Array.isArray(data)
  const copy = isArray ? Object.assign([], { length: data.length }) : Object.create(Object.getPrototypeOf(data))
  for (const key of Reflect.ownKeys(data)) {
    if (!isArray || key !== 'length') Object.defineProperty(copy, key, unlocked(data, key))
  }
  return copy
}

/** The descriptor of an own property, as it would be on a copy. */
export function unlocked(data: object, key: PropertyKey): PropertyDescriptor {
  const descriptor = Object.getOwnPropertyDescriptor(data, key) as PropertyDescriptor
  descriptor.configurable = true
  if ('value' in descriptor) descriptor.writable = true
  return descriptor
}

/** Calls `see` with each object that `data` holds. It calls no getter. */
export function forEachChild(data: object, shape: Shape, see: (child: object) => void): void {
  const look = (child: unknown): void => {
    if (isObject(child)) see(child)
  }
  if (shape === 'collection' && isMap(data)) for (const key of data.keys()) look(key)
  if (shape === 'collection') for (const child of (data as Collection).values()) look(child)
  else if (shape !== 'irregular') for (const child of Array.isArray(data) ? data : Object.values(data)) look(child)
  else for (const key of Reflect.ownKeys(data)) look(Object.getOwnPropertyDescriptor(data, key)?.value)
}

/** `place` is the child's key or index. A Map's key and a Set's member have none. */
type Replace = (child: object, place?: unknown) => unknown

/** Swaps, in place and in order, each object that `copy` holds. Only for copies that the library made. */
export function replaceChildren(copy: object, shape: Shape, replace: Replace): void {
  const record = copy as Record<PropertyKey, unknown>
  if (shape === 'record' || shape === 'dictionary') {
    for (const key in record) {
      const child = record[key]
      if (isObject(child) && isOwn.call(record, key)) record[key] = replace(child, key)
    }
  } else if (shape === 'list') {
    const list = copy as unknown[]
    for (let index = 0; index < list.length; index++) {
      const child = list[index]
      if (isObject(child)) list[index] = replace(child, index)
    }
  } else if (shape === 'irregular') {
    for (const key of Reflect.ownKeys(copy)) {
      const child: unknown = Object.getOwnPropertyDescriptor(copy, key)?.value
      if (isObject(child)) record[key] = replace(child, key)
    }
  } else replaceEntries(copy as Collection, replace)
}

function replaceEntries(copy: Collection, replace: Replace): void {
  const swap = (child: unknown, place?: unknown): unknown => (isObject(child) ? replace(child, place) : child)
  const entries = [...copy.entries()]
  copy.clear()
  for (const [key, child] of entries) {
    if (copy instanceof Map) copy.set(swap(key), swap(child, key))
    else copy.add(swap(child))
  }
}
