import { isList, isPlain } from '../context/data.js'
import { isObject } from '../shared/values.js'

export type JsonSchema = Record<string, unknown>

/** What a schema takes, or what it gives. */
export type Side = 'input' | 'output'

export function isJson(value: unknown, holders: readonly object[] = []): boolean {
  if (!isObject(value)) return value === null || Number.isFinite(value) || /^(string|boolean)$/.test(typeof value)
  if (holders.includes(value) || !(isPlain(value) || isList(value))) return false
  return Object.values(value).every((part) => isJson(part, [...holders, value]))
}
