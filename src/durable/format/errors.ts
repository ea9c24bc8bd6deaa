import { stringify, unflatten } from 'devalue'
import { isObject } from '../../shared/values.js'

export interface SavedError {
  readonly name: string
  readonly message: string
  /** devalue's JSON of each other field that is plain data, such as `code` and `cause`. */
  readonly fields?: Readonly<Record<string, unknown>>
}

/** devalue would save the whole pool that a Buffer is a view of. */
export const BUFFERS = {
  reduce: (value: unknown): unknown => globalThis.Buffer?.isBuffer(value) && [value.toString('base64')],
  revive: ([text]: [string]): unknown => Buffer.from(text, 'base64'),
}

const BUILT_IN = [RangeError, TypeError, SyntaxError, ReferenceError, URIError, EvalError]

export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'
}

/** It never throws. `within` are the errors that hold this one. */
export function saveError(error: unknown, within: readonly unknown[] = []): SavedError {
  const unnamed = typeof error === 'string' ? error : `A value of type ${typeof error} was thrown`
  if (!isObject(error)) return { name: 'Error', message: unnamed }
  const path = [...within, error]
  const reducers = {
    Buffer: BUFFERS.reduce,
    Error: (value: unknown): unknown => isError(value) && !path.includes(value) && saveError(value, path),
  }
  const fields = [...new Set([...Object.keys(error), 'code', 'cause', 'errors'])].flatMap((key) => {
    try {
      const value: unknown = ['name', 'message', 'stack', '__proto__'].includes(key)
        ? undefined
        : Reflect.get(error, key)
      return value === undefined ? [] : [[key, JSON.parse(stringify(value, reducers))]]
    } catch {
      // Such as a socket, or a cause that leads back here.
      return []
    }
  })
  const { name, message } = error as Partial<Error>
  const saved = isError(error)
    ? { name: String(name), message: String(message) }
    : { name: typeof name === 'string' ? name : 'Error', message: typeof message === 'string' ? message : unnamed }
  return fields.length > 0 ? { ...saved, fields: Object.fromEntries(fields) } : saved
}

export function reviveError({ name, message, fields = {} }: SavedError): Error {
  const error = new (BUILT_IN.find((one) => one.name === name) ?? Error)(message)
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  if (error.name !== name) define('name', name, true)
  for (const [key, json] of Object.entries(fields))
    define(key, unflatten(json as unknown[], { Buffer: BUFFERS.revive, Error: reviveError }), key !== 'cause')
  return error
}
