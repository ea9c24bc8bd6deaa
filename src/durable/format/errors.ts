import type { Strand } from '../../interpreter/ports/durable.js'
import { isObject } from '../../shared/values.js'
import { emptyError, fieldsOf, setField, titleOf } from './error-parts.js'
import { Flattener } from './flattener.js'
import { unflatten } from './unflatten.js'

export interface SavedError {
  readonly name: string
  readonly message: string
  /** devalue's JSON of each other field that is plain data, such as `code` and `cause`. */
  readonly fields?: Readonly<Record<string, unknown>>
}

/**
 * The most characters that are saved of a message, and again of the fields. A huge exception must not keep a run from
 * stopping.
 */
const ROOM = 256 * 1024

/** It never throws. A field that cannot be saved, such as a socket, is left out. */
export function saveError(thrown: unknown): SavedError {
  const [name, whole] = titleOf(thrown)
  const message = whole.length > ROOM ? `${whole.slice(0, ROOM)}…` : whole
  const fields: [string, unknown][] = []
  let room = ROOM
  for (const [key, value] of isObject(thrown) ? fieldsOf(thrown) : []) {
    if (room <= key.length) continue
    try {
      const flattener = new Flattener({ room: room - key.length })
      fields.push([key, flattener.flatten(value).next().value])
      room -= key.length + flattener.size
    } catch {}
  }
  return fields.length > 0 ? { name, message, fields: Object.fromEntries(fields) } : { name, message }
}

/** The exception of a strand that has stopped, or the one that was rescued. A step can throw `undefined` too. */
export function saveErrorOf({ outcome, error }: Strand): SavedError | undefined {
  return outcome === 'exception' || error !== undefined ? saveError(error) : undefined
}

/** The names of an error's classes, narrowest first. */
export function classNamesOf(error: unknown): string[] {
  const names: string[] = []
  for (let at = isObject(error) && Object.getPrototypeOf(error); at instanceof Error; at = Object.getPrototypeOf(at)) {
    names.push(String(at.constructor?.name))
  }
  return names
}

export function reviveError({ name, message, fields = {} }: SavedError): Error {
  const error = emptyError(name, message)
  for (const [key, json] of Object.entries(fields)) setField(error, key, unflatten(json).next().value)
  return error
}
