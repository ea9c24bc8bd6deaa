import type { Context } from 'hono'
import { Values } from '../../context/values.js'
import { addField, type Fields } from './fields.js'
import { pairsOf, spaced, unescaped } from './url-encoded.js'

/** What a request's context starts with. `segments` are the route's, whose parser has checked the parameters' names. */
export function startingValues(c: Context, segments: readonly string[], body: unknown, headers: object): Values {
  const values = new Values({ now: 0 })
  values.seed('query', queryOf(c.req.url))
  values.seed('body', body)
  values.seed('headers', headers)
  seedParameters(values, c.req.path, segments)
  return values
}

/**
 * By their places from the end of the path. Hono's `param` would give that of a mount with the same name, and would
 * leave escapes that are not UTF-8 in place, where they pass for text.
 */
function seedParameters(values: Values, path: string, segments: readonly string[]): void {
  const given = path.split('/')
  const start = given.length - segments.length - (path.endsWith('/') ? 1 : 0)
  for (let index = 0; index < segments.length; index++) {
    const segment = segments[index] as string
    if (segment[0] === '$') values.seed(segment.slice(1), unescaped(given[start + index] as string, 'The path'))
  }
}

function queryOf(url: string): Fields {
  const query: Fields = {}
  const [start, fragment] = [url.indexOf('?'), url.indexOf('#')]
  if (start < 0) return query
  for (const [key, value] of pairsOf(url.slice(start + 1, fragment < 0 ? undefined : fragment))) {
    const name = unescaped(spaced(key), 'The query')
    if (name !== '__proto__' && name !== '') addField(query, name, unescaped(spaced(value), 'The query'))
  }
  return query
}
