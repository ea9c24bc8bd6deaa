import type { Context } from 'hono'
import { accepts } from 'hono/accepts'
import { html } from 'hono/html'
import { ErrorList } from '../context/errors.js'
import { issueKey } from '../contract/issues.js'
import type { RunResult } from '../interpreter/ports/fronts.js'
import { ContractError, UsageError } from '../shared/errors.js'
import { isThenable } from '../shared/values.js'
import type { ViewEngine } from './options.js'
import { problem, respond } from './problem.js'

export const JSON_TYPE = 'application/json'

export interface View {
  readonly name: string
  readonly render: (context: Record<string, unknown>) => unknown
  readonly engines: Readonly<Record<string, ViewEngine>>
  /** JSON, and the engines' media types. */
  readonly types: string[]
}

/** The status that an action set, if any. */
export function statusIn({ httpStatus }: Record<string, unknown>): number | undefined {
  if (httpStatus === undefined || (Number.isInteger(httpStatus) && /^[2-5]\d\d$/.test(String(httpStatus))))
    return httpStatus as number | undefined
  throw new UsageError('bad_status', '`httpStatus` must be a whole number from 200 to 599.')
}

/** It awaits only if it must: in a small route, each await is a part of the cost that shows. */
export function viewed(
  c: Context,
  status: number,
  view: View | undefined,
  context: Record<string, unknown>,
): Response | Promise<Response> {
  if (!view) return respond(status)
  const data = view.render(context)
  return view.types.length > 1 || isThenable(data) ? negotiated(c, status, view, data) : json(status, data)
}

async function negotiated(
  c: Context,
  status: number,
  { name, types, engines }: View,
  pending: unknown,
): Promise<Response> {
  const data = await pending
  const type = accepts(c, { header: 'Accept', supports: types, default: JSON_TYPE })
  const output = await engines[type]?.(data, name)
  if (output === undefined) return json(status, data, { 'content-type': JSON_TYPE, vary: 'Accept' })
  const text = String(/html/i.test(type) ? await html`${output}` : output)
  return respond(status, text, { 'content-type': `${type}; charset=utf-8`, vary: 'Accept' })
}

export function json(
  status: number,
  data: unknown,
  headers: Record<string, string> = { 'content-type': JSON_TYPE },
): Response {
  return respond(status, JSON.stringify(data ?? null), headers)
}

/** A status below 400 was set for a success that did not come. */
export function failed({ invalid, errors, context }: RunResult): Response {
  const status = statusIn(context) ?? 0
  return problem(status >= 400 ? status : invalid ? 422 : 400, errors.toJSON())
}

/** A contract that the request's own data broke is the client's fault, also without `onViolation: 'fail'`. */
export function blamedOnClient(error: unknown, requestKeys: readonly string[]): Response | undefined {
  if (!(error instanceof ContractError) || !requestKeys.includes(error.key)) return undefined
  return problem(
    422,
    new ErrorList(error.issues.map((issue) => ({ key: issueKey(error.key, issue), message: issue.message }))).toJSON(),
  )
}
