import { FAILED, type RunResult } from '../../interpreter/ports/fronts.js'
import { UsageError } from '../../shared/errors.js'
import { problem } from './problem.js'

/** The status for each reason of a failure. */
export type Statuses = Readonly<Record<string, number | undefined>>

/** The status that an action set, if any. */
export function statusIn({ httpStatus }: Record<string, unknown>): number | undefined {
  if (httpStatus === undefined || (Number.isInteger(httpStatus) && /^[2-5]\d\d$/.test(String(httpStatus))))
    return httpStatus as number | undefined
  throw new UsageError('bad_status', '`httpStatus` must be a whole number from 200 to 599.')
}

export function statusFor({ failure }: RunResult, statuses: Statuses): number | undefined {
  return failure && Object.hasOwn(statuses, failure.code) ? statuses[failure.code] : undefined
}

/** The code of a declared reason. Its details may be secret, and stay here. */
export function reasonOf({ failure }: RunResult): string | undefined {
  return failure?.code === FAILED || failure?.code === 'invalid' ? undefined : failure?.code
}

/** A status below 400 was set for a success that did not come. */
export function failed(result: RunResult, statuses: Statuses): Response {
  const set = statusIn(result.context) ?? 0
  const status = set >= 400 ? set : (statusFor(result, statuses) ?? (result.invalid ? 422 : 400))
  return problem(status, { code: reasonOf(result), errors: result.errors.toJSON() })
}
