import type { Context } from 'hono'
import { Values } from '../../context/values.js'
import { addField, type Fields } from './fields.js'
import { pairsOf, spaced, unescaped } from './url-encoded.js'

export interface Parameter {
  readonly name: string
  /** How many segments of the route come after it. */
  readonly after: number
}

/** The routes' parser has checked their names. */
export function parametersIn(segments: readonly string[]): Parameter[] {
  return segments.flatMap((segment, index) =>
    segment.startsWith('$') ? { name: segment.slice(1), after: segments.length - 1 - index } : [],
  )
}

/** What a request's context starts with. */
export function startingValues(c: Context, parameters: readonly Parameter[], body: unknown, headers: object): Values {
  const values = new Values({ now: 0 })
  values.seed('query', queryOf(c.req.url))
  values.seed('body', body)
  values.seed('headers', headers)
  // Hono's `param` would give a mount's parameter of the same name, and would pass escapes that are not UTF-8 as text.
  for (const { name, after } of parameters) values.seed(name, unescaped(segmentOf(c.req.path, after), 'The path'))
  return values
}

/** Counts from the end, since a mount adds to the start. `split` would cost a fiftieth of a small route. */
function segmentOf(path: string, after: number): string {
  let start = path[path.length - 1] === '/' ? path.length : path.length + 1
  let end = start
  for (let passed = 0; passed <= after; passed++) {
    end = --start
    while (start > 0 && path[start - 1] !== '/') start--
  }
  return path.slice(start, end)
}

function queryOf(url: string): Fields {
  const query: Fields = {}
  const start = url.indexOf('?')
  if (start < 0) return query
  const fragment = url.indexOf('#')
  for (const [key, value] of pairsOf(url.slice(start + 1, fragment < 0 ? undefined : fragment))) {
    const name = unescaped(spaced(key), 'The query')
    if (name !== '__proto__' && name !== '') addField(query, name, unescaped(spaced(value), 'The query'))
  }
  return query
}
