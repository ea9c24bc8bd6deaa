import { UsageError } from '../../shared/errors.js'

export const JSON_TYPE = 'application/json'

/** `Headers` refuses a line break. It takes the other control characters, at which Node drops the connection. */
const CONTROL = /(?![\t\x80-\x9f])\p{Cc}/u

export function respond(status: number, body?: string, headers?: Record<string, string>): Response {
  const isEmpty = body === undefined || status === 204 || status === 205 || status === 304
  return isEmpty ? new Response(null, { status }) : new Response(body, { status, headers })
}

export function json(
  status: number,
  data: unknown,
  headers: Record<string, string> = { 'content-type': JSON_TYPE },
): Response {
  return respond(status, JSON.stringify(data ?? null), headers)
}

/** Not `instanceof`: `@hono/node-server` replaces the global class, and `fetch` still makes the old one. */
export function isResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag] === 'Response'
}

/** Adds the headers that actions set to a reply of ours. They cannot change how its body is framed, or a problem's type. */
export function withHeaders(response: Response, added: Headers | undefined): Response {
  if (!added) return response
  const { headers } = response
  const isProblem = headers.get('content-type') === 'application/problem+json'
  for (const [name, value] of checked(added)) {
    if (isCumulative(name)) headers.append(name, value)
    else if (!isFraming(name) && !(isProblem && name === 'content-type')) headers.set(name, value)
  }
  return response
}

/** A view's own response stands as it is, and gets the headers that it lacks. Its own may be immutable, or shared. */
export function fromView(response: Response, added: Headers | undefined): Response {
  const headers = new Headers(checked(response.headers))
  for (const [name, value] of added ? checked(added) : []) {
    if (isCumulative(name)) headers.append(name, value)
    else if (!isFraming(name) && !headers.has(name)) headers.set(name, value)
  }
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers })
}

export function isCumulative(name: string): boolean {
  return name === 'set-cookie' || name === 'vary'
}

function isFraming(name: string): boolean {
  return name === 'content-length' || name === 'transfer-encoding'
}

function checked(headers: Headers): [name: string, value: string][] {
  const entries = [...headers]
  const [name] = entries.find(([, value]) => CONTROL.test(value)) ?? []
  if (name === undefined) return entries
  const advice = "Pass users' text through encodeURIComponent."
  throw new UsageError('bad_header', `The reply's header \`${name}\` has a control character. ${advice}`)
}
