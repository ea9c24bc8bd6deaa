/**
 * Why a run failed: a code that `.failsWith` declares, `'invalid'` for bad input, or `'failed'` for anything else.
 *
 * @example
 * const statusOf = ({ code }: Failure) => (code === 'not_found' ? 404 : 422)
 */
export interface Failure<Code extends string = string, Details = unknown> {
  readonly code: Code
  readonly details: Details
  /** The path to the step, as in `Import > each rows > SaveRow[2]`. */
  readonly step: string
}

/** A step that failed or threw, after which the chain went on. */
export type Recovery = {
  readonly step: string
  /** The round of the nearest loop, if there is one. */
  readonly index: number | undefined
  readonly cause: Failure | Error
  /** The errors that the step added, or the message of what it threw. */
  readonly messages: readonly string[]
}

/** The code of a failure that has no reason. */
export const FAILED = 'failed'

/** `fallback` is the step to name if none is known. */
export function failureOf({ failure, invalid }: { failure?: Failure; invalid?: boolean }, fallback = ''): Failure {
  const { code = FAILED, details, step = fallback } = failure ?? {}
  return { code: code === FAILED && invalid ? 'invalid' : code, details, step }
}
