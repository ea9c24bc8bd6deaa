import { html } from 'hono/html'
import { isThenable } from '../../shared/values.js'
import type { Exchange } from '../exchange.js'
import type { ViewEngine } from '../options.js'
import { negotiate } from './accept.js'
import { fromView, isResponse, JSON_TYPE, json, respond, withHeaders } from './response.js'

export interface View {
  readonly name: string
  readonly render: (context: Record<string, unknown>) => unknown
  readonly engines: Readonly<Record<string, ViewEngine>>
  /** JSON, and the engines' media types. */
  readonly types: string[]
}

/** It awaits only if it must: in a small route, each await is a part of the cost that shows. */
export function viewed(
  exchange: Exchange,
  status: number,
  view: View | undefined,
  context: Record<string, unknown>,
): Response | Promise<Response> {
  if (!view) return withHeaders(respond(status), exchange.replyHeaders)
  const data = view.render(context)
  if (view.types.length > 1 || isThenable(data) || isResponse(data)) return negotiated(exchange, status, view, data)
  return withHeaders(json(status, data), exchange.replyHeaders)
}

async function negotiated(
  { c, replyHeaders }: Exchange,
  status: number,
  { name, types, engines }: View,
  pending: unknown,
): Promise<Response> {
  const data = await pending
  if (isResponse(data)) return fromView(data, replyHeaders)
  const type = negotiate(c.req.header('accept'), types)
  const output = await engines[type]?.(data, name)
  if (output === undefined)
    return withHeaders(json(status, data, { 'content-type': JSON_TYPE, vary: 'Accept' }), replyHeaders)
  const text = String(/html/i.test(type) ? await html`${output}` : output)
  return withHeaders(
    respond(status, text, {
      'content-type': `${type.replace(/;\s*charset=[^;]*/i, '')}; charset=utf-8`,
      vary: 'Accept',
    }),
    replyHeaders,
  )
}
