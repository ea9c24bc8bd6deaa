export interface HeaderValue {
  /** What stands before the parameters, in lower case. */
  readonly type: string
  readonly parameters: ReadonlyMap<string, string>
}

/** A backslash escapes only a quote that does not end the value, because browsers send those of a path as they are. */
const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:\\"(?!\s*(?:;|$))|[^"])*)"|([^;]*))/g

/** Reads such a value as `text/html; charset="utf-8"`. */
export function parseHeaderValue(text: string): HeaderValue {
  const parameters = new Map<string, string>()
  for (const [, name = '', inQuotes, bare = ''] of text.matchAll(PARAMETER)) {
    if (!parameters.has(name.toLowerCase()))
      parameters.set(name.toLowerCase(), inQuotes?.replaceAll('\\"', '"') ?? bare.trim())
  }
  return { type: (text.split(';', 1)[0] as string).trim().toLowerCase(), parameters }
}
