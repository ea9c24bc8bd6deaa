/** A query or a form. */
export type Fields = Record<string, unknown>

/** The field in which a browser says what charset it gave the others. */
export const CHARSET_FIELD = '_charset_'

/** A key has a list if it is repeated, or if it ends in `[]`. */
export function addField(fields: Fields, key: string, value: string | File): void {
  const earlier = Object.hasOwn(fields, key) ? fields[key] : undefined
  if (Array.isArray(earlier)) earlier.push(value)
  else if (earlier !== undefined) fields[key] = [earlier, value]
  else fields[key] = key.endsWith('[]') ? [value] : value
}

/** It has no prototype, so `__proto__` is a key like any other. */
export function formOf(entries: Iterable<readonly [key: string, value: string | File]>): Fields {
  const form: Fields = Object.create(null)
  for (const [key, value] of entries) addField(form, key, value)
  return form
}
