import { isObject } from '../../shared/values.js'

const BUILT_IN = [RangeError, TypeError, SyntaxError, ReferenceError, URIError, EvalError, AggregateError]
const NOT_FIELDS = ['name', 'message', 'stack', '__proto__']

export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'
}

/** The name and the message of anything that can be thrown. */
export function titleOf(thrown: unknown): [name: string, message: string] {
  if (typeof thrown === 'string') return ['Error', thrown]
  const textOf = (key: string): string | undefined =>
    unlessItThrows(() => {
      const value = isObject(thrown) ? thrown[key] : undefined
      return typeof value === 'string' || isError(thrown) ? String(value) : undefined
    })
  return [textOf('name') ?? 'Error', textOf('message') ?? `A value of type ${typeof thrown} was thrown`]
}

/** An error's fields, the most useful first, so that those are kept when there is no room for all. */
export function fieldsOf(thrown: object): [key: string, value: unknown][] {
  const keys = new Set(['code', 'cause', 'errors', ...(unlessItThrows(() => Object.keys(thrown)) ?? [])])
  return [...keys].flatMap((key) => {
    const value: unknown = NOT_FIELDS.includes(key) ? undefined : unlessItThrows(() => Reflect.get(thrown, key))
    return value === undefined ? [] : [[key, value]]
  })
}

export function emptyError(name: string, message: string): Error {
  const Class = BUILT_IN.find((one) => one.name === name) ?? Error
  const error: Error = Reflect.construct(Error, [message], Class)
  if (error.name !== name) setField(error, 'name', name)
  return error
}

export function setField(error: Error, key: string, value: unknown): void {
  const enumerable = key !== 'cause' && !(key === 'errors' && error instanceof AggregateError)
  Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
}

function unlessItThrows<Answer>(read: () => Answer): Answer | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
