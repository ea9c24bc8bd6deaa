import type { Context } from 'hono'
import { Values } from '../../context/values.js'
import { addField, type Fields } from './fields.js'
import { pairsOf, unescaped } from './url-encoded.js'

/** What a request's context starts with. The routes' parser has checked the names of the parameters. */
export function startingValues(c: Context, parameters: readonly string[], body: unknown, headers: object): Values {
  const { url } = c.req
  // Hono would leave the escapes that are not UTF-8 in a parameter, where they pass for text.
  if (parameters.length > 0 && url.includes('%')) unescaped(new URL(url).pathname, 'The path')
  const values = new Values({ now: 0 })
  values.seed('query', queryOf(url))
  values.seed('body', body)
  values.seed('headers', headers)
  for (const name of parameters) values.seed(name, c.req.param(name))
  return values
}

function queryOf(url: string): Fields {
  const query: Fields = {}
  const [start, fragment] = [url.indexOf('?'), url.indexOf('#')]
  if (start < 0) return query
  for (const [key, value] of pairsOf(url.slice(start + 1, fragment < 0 ? undefined : fragment))) {
    const name = unescaped(key, 'The query')
    if (name !== '__proto__' && name !== '') addField(query, name, unescaped(value, 'The query'))
  }
  return query
}
