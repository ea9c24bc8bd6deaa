import { isObject } from '../shared/values.js'

type Fields = Readonly<Record<string, unknown>>

/** Those of a Standard Schema's result, with what valibot and arktype add. */
const RESULT_KEYS = /^(issues|value|typed|message)$/

/** Whether a predicate's answer lets the value in. What a schema gives is truthy even when it refuses. */
export function isYes(answer: unknown, value: unknown): boolean {
  const mayBeResult = isObject(answer) && answer !== value
  return mayBeResult ? !isRefusalOfSchema(answer as Fields, value) : Boolean(answer)
}

function isRefusalOfSchema(answer: Fields, value: unknown): boolean {
  // What `safeParse` gives, in valibot and in zod.
  if (answer.success === false) return areIssues('typed' in answer ? answer.issues : Object(answer.error).issues)
  // What an arktype schema gives when it is called.
  if (answer[' arkKind'] === 'errors') return true
  // A value with such a list of its own looks the same once it is parsed.
  if (isObject(value) && areIssues(value.issues)) return false
  return areIssues(answer.issues) && Object.keys(answer).every((key) => RESULT_KEYS.test(key))
}

function areIssues(issues: unknown): boolean {
  return Array.isArray(issues) && typeof issues[0]?.message === 'string'
}
