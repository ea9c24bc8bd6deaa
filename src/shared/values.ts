/** Node's hook for `console.log`, reached without importing `node:util`. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom')

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null
}

/** An object of named values, as opposed to an array, a Map, a promise and the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]'
}

/** Only a class has a `prototype` that cannot be assigned. */
export function isConstructor(value: object): boolean {
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
}

/** A class, or an old-style constructor such as Buffer, whose prototype is more than any function has. */
export function isClassLike(value: object): boolean {
  const { prototype } = value as { prototype?: object }
  const isBare =
    !prototype ||
    (Reflect.ownKeys(prototype).length <= 1 && !Object.getPrototypeOf(Object.getPrototypeOf(prototype) ?? {}))
  return isConstructor(value) || !isBare
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (isObject(value) || typeof value === 'function') && typeof (value as { then?: unknown }).then === 'function'
}

/** Names a value's type for a message. The value itself may be a secret. */
export function typeName(value: unknown): string {
  if (value === null) return 'null'
  if (!isObject(value)) return typeof value
  const name = Object.getPrototypeOf(value)?.constructor?.name || 'object'
  return name === 'Array' ? 'array' : name
}

/** `{ ...base, ...more }`. Where that adds a key, V8 makes a new hidden class each time, at 25 times the cost of this. */
export function extended<Base extends object, const More extends object>(base: Base, more: More): Base & More {
  return Object.assign({}, base, more)
}

/** Text for what JavaScript callers give in the place of a message, where `String` would give "[object Object]". */
export function toMessage(given: unknown): string {
  if (!isRecord(given) || ![undefined, Object.prototype.toString].includes(given.toString)) return String(given)
  if (typeof given.message === 'string') return given.message
  try {
    return JSON.stringify(given)
  } catch {
    return typeName(given)
  }
}

export function renamed<Code extends object>(code: Code, name: string): Code {
  return Object.defineProperty(code, 'name', { value: name })
}

/** Adds fields that comparisons, clones, JSON and logs do not see. Those that are `undefined` are left out. */
export function withHidden<Target extends object>(target: Target, fields: Record<string, unknown>): Target {
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) Object.defineProperty(target, name, { value, writable: true, configurable: true })
  }
  return target
}
