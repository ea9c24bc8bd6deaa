import { brand, NiError } from '../../shared/errors.js'
import type { ResultFields } from './result.js'

/**
 * Thrown by `performOrThrow` for a run that did not succeed. When it leaves a step, it fails the outer run with the
 * same errors.
 *
 * @example
 * const reasons = (error: unknown) => (error instanceof FailureError ? error.result.errors.fullMessages : [])
 */
export class FailureError extends NiError {
  declare readonly result: ResultFields

  constructor(interactor: string, result: ResultFields) {
    const reasons = result.errors.isEmpty ? '.' : `: ${result.errors.fullMessages.join('; ')}`
    super(
      result.invalid ? 'invalid_input' : 'run_failed',
      `${interactor} ${result.status === 'failure' ? 'failed' : `was ${result.status}`}${reasons}`,
      result.error === undefined ? undefined : { cause: result.error },
    )
    // Not enumerable, so that logging the error does not print the whole context.
    Object.defineProperty(this, 'result', { value: result })
  }

  static {
    brand(FailureError, 'FailureError')
  }
}

/**
 * The `FailureError` of a run that failed on its input: `onViolation: 'fail'`, or `validate()`.
 *
 * @example
 * const statusOf = (error: unknown) => (error instanceof InvalidError ? 422 : 500)
 */
export class InvalidError extends FailureError {
  static {
    brand(InvalidError, 'InvalidError')
  }
}

export function failureError(interactor: string, result: ResultFields): FailureError {
  return new (result.invalid ? InvalidError : FailureError)(interactor, result)
}
