import type { Context } from 'hono'
import { addHeaders } from './response.js'

/**
 * Middleware of an outer app sets headers on Hono's context. Hono lays those of `c.res` over the response that a handler
 * returns, so ours go there too, and both are sent.
 */
export function withOuterHeaders(c: Context, response: Response): Response {
  if (c.newResponse(null).headers.keys().next().done) return response
  addHeaders(c.res.headers, response.headers)
  return response
}
