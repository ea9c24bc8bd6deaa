import type { StandardSchemaV1 } from '@standard-schema/spec'
import { ContractError, type Issue } from '../shared/errors.js'
import { isObject, typeName, withHidden } from '../shared/values.js'
import { withoutValue } from './quotes.js'
import { Texts } from './texts.js'

/** An issue as `toIssues` makes it. What it has of the library's own is hidden, since that may hold the value. */
export interface SchemaIssue extends Issue {
  readonly code?: string
  readonly original?: unknown
}

/** Keeps a schema's complaints and drops the values that they quote, which may be secrets. */
export function toIssues(vendor: string, issues: Iterable<StandardSchemaV1.Issue>, value: unknown): Issue[] {
  // Many issues may be about one large value, which is searched once.
  const searched = new Map<unknown, Texts>()
  return Array.from(issues, (issue) => {
    const path = Array.from(issue.path ?? [], (part) => (typeof part === 'object' ? part.key : part))
    const culprit = path.reduce((outer, key) => (isObject(outer) ? outer[key as string] : undefined), value)
    const texts = searched.get(culprit) ?? new Texts(culprit)
    searched.set(culprit, texts)
    return withHidden({ path, message: withoutValue(vendor, issue, texts) }, { code: codeOf(issue), original: issue })
  })
}

/** Standard Schema has no codes. zod and arktype call theirs `code`, and valibot calls it `type`. */
function codeOf({ code, type }: StandardSchemaV1.Issue & { code?: unknown; type?: unknown }): string | undefined {
  return [code, type].find((name) => typeof name === 'string')
}

/** The key and the path within it, as in `cart.items.0.price`. A schema of all the keys has `''` for its own. */
export function issueKey(key: string, issue: Issue): string {
  return [...(key ? [key] : []), ...issue.path.map(String)].join('.')
}

export function contractError(
  interactor: string,
  key: string,
  value: unknown,
  issues: readonly Issue[],
  advice: string,
): ContractError {
  const complaints = issues.map((issue) => `\n  ${issueKey(key, issue) || 'together'}: ${issue.message}`).join('')
  const problem = key
    ? `Value of \`${key}\` doesn't match to contract in ${interactor} (got ${typeName(value)}).`
    : `The input of ${interactor} does not match its schema.`
  return new ContractError(`${problem} ${advice}${complaints}`, { interactor, key, issues })
}

export function unwrittenError(interactor: string, key: string): ContractError {
  const message = `${interactor} has succeeded without writing \`${key}\`. Write it, or declare it with { optional: true }.`
  return new ContractError(message, { interactor, key, issues: [{ path: [], message: 'was not written' }] })
}
