import { ErrorList } from '../../context/errors.js'
import { issueKey } from '../../contract/issues.js'
import { refusalOf } from '../../durable/format/refusal.js'
import { ContractError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'

/** No honest body is nested deeper, and no code that recurses fails at less. */
const DEEP = 500

/** The errors for the client, if it was the request's own data that caused an exception. */
export function faultsOfClient(
  error: unknown,
  requestKeys: readonly string[],
  body: unknown,
): Record<string, string[]> | undefined {
  if (error instanceof ContractError && requestKeys.includes(error.key)) {
    const entries = error.issues.map((issue) => ({ key: issueKey(error.key, issue), message: issue.message }))
    return new ErrorList(entries).toJSON()
  }
  const message = faultOfBody(error, body)
  return message ? { body: [message] } : undefined
}

function faultOfBody(error: unknown, body: unknown): string | undefined {
  const { reason, culprit } = refusalOf(error) ?? {}
  const isOverflow = error instanceof RangeError && /call stack/i.test(error.message)
  if ((reason === 'depth' || isOverflow) && holds(body, (_, depth) => depth > DEEP)) return 'is nested too deeply'
  if (reason !== 'type') return undefined
  if (holds(body, (value) => value === culprit && value instanceof Blob)) return 'has a file, which cannot be stored'
  const hasProto = (value: object): boolean => Object.hasOwn(value, '__proto__')
  return hasProto(Object(culprit)) && holds(body, hasProto) ? 'has a key __proto__, which cannot be stored' : undefined
}

function holds(body: unknown, test: (value: object, depth: number) => boolean): boolean {
  const depths = new Map(isObject(body) ? [[body, 0]] : [])
  for (const [value, depth] of depths) {
    if (test(value, depth)) return true
    for (const child of Object.values(value)) if (isObject(child) && !depths.has(child)) depths.set(child, depth + 1)
  }
  return false
}
