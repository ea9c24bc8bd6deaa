import type { StandardSchemaV1 } from '@standard-schema/spec'
import { ContractError, type Issue } from '../shared/errors.js'
import { isObject, typeName } from '../shared/values.js'

/** The tails in which valibot, arktype and yup quote the value. */
const QUOTED_VALUE = /(?: but received |: Received | \(was |, but the final value was).*/is

/** A shorter value would match ordinary words of a message. */
const SHORTEST_SECRET = 4

/** Keeps a schema's complaint and drops the value that it quotes, which may be a secret. */
export function toIssue(issue: StandardSchemaV1.Issue, value: unknown): Issue {
  const path = Array.from(issue.path ?? [], (part) => (typeof part === 'object' ? part.key : part))
  const culprit = path.reduce((outer, key) => (isObject(outer) ? outer[key as string] : undefined), value)
  const quoted = textsIn(culprit).filter((text) => text.length >= SHORTEST_SECRET && issue.message.includes(text))
  const longestFirst = quoted.sort((a, b) => b.length - a.length)
  return { path, message: longestFirst.reduce(hide, issue.message).replace(QUOTED_VALUE, '') }
}

/** Each text and number in a value, at any depth, as it is and as JSON writes it. */
function textsIn(value: unknown): string[] {
  const parts = new Set([value])
  const texts: string[] = []
  for (const part of parts) {
    if (typeof part === 'number' || typeof part === 'bigint') texts.push(String(part))
    else if (typeof part === 'string') texts.push(part, JSON.stringify(part).slice(1, -1))
    else if (part instanceof Map || part instanceof Set) for (const child of part.values()) parts.add(child)
    else if (isObject(part) && !ArrayBuffer.isView(part)) {
      for (const key of Object.keys(part)) parts.add(Object.getOwnPropertyDescriptor(part, key)?.value)
    }
  }
  return texts
}

/** Hides a text wherever it stands alone, so that the value "vali" leaves the word "Invalid" whole. */
function hide(message: string, text: string): string {
  return message
    .split(text)
    .reduce((before, after) => before + (/[a-z]$/i.test(before) || /^[a-z]/i.test(after) ? text : '…') + after)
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
