import { type Answer, type Check, judge, type Verdict } from './check.js'

/** A value that a schema has made, and what it made it from. */
export interface Parsed {
  readonly input: unknown
  readonly value: unknown
}

/**
 * Checks a schema's own output, which may have been changed in place, or the schema since. To parse it would transform it
 * twice, so the input is parsed again, and that answer is returned. The output is asked only if it is no longer what the
 * input gives, and its refusal counts only if the schema takes its own output at all.
 */
export function recheck(
  check: Check,
  { input, value }: Parsed,
  isSame: (one: unknown, other: unknown) => boolean,
  canWait: boolean,
): Answer {
  return judge(check(input, canWait), (fresh) => {
    if (fresh.issues || isSame(fresh.value, value)) return fresh
    return judge(tryCheck(check, value, canWait), (now) => {
      if (!now.issues) return fresh
      return judge(tryCheck(check, fresh.value, canWait), (ofOwnOutput) => (ofOwnOutput.issues ? fresh : now))
    })
  })
}

const THREW: Verdict = { issues: [{ path: [], message: 'is invalid' }] }

/** A transform may throw on what it was not written for, such as its own output. */
export function tryCheck(check: Check, value: unknown, canWait: boolean): Answer {
  try {
    const answer = check(value, canWait)
    return answer instanceof Promise ? answer.catch(() => THREW) : answer
  } catch {
    return THREW
  }
}
