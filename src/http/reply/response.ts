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
  addHeaders(headers, checked(added), (name) => isFraming(name) || (isProblem && name === 'content-type'))
  return response
}

/** A view's own response stands as it is, and gets the headers that it lacks. Its own may be immutable, or shared. */
export function fromView(response: Response, added: Headers | undefined): Response {
  const headers = new Headers(checked(response.headers))
  if (added) addHeaders(headers, checked(added), (name) => isFraming(name) || headers.has(name))
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers })
}

/** Cookies and `Vary` add up. Any other header takes the place of the one that is there, unless that `isFixed`. */
export function addHeaders(
  headers: Headers,
  added: Iterable<[name: string, value: string]>,
  isFixed?: (name: string) => boolean,
): void {
  for (const [name, value] of added) {
    if (name === 'set-cookie' || name === 'vary') headers.append(name, value)
    else if (!isFixed?.(name)) headers.set(name, value)
  }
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
