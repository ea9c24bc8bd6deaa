import { RunError } from '../../shared/errors.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Run } from '../state/run.js'
import type { Scope } from '../state/scope.js'

/** Tells `onError` all that went wrong in steps that have no caller. `name` is what a failure's message calls them. */
export function reportOutcome(scope: Scope, name: string): void {
  const { run, strand } = scope
  if (strand.outcome === 'exception') run.report(strand.error)
  if (strand.outcome === 'failure') run.report(failureError(name, new RunResult(scope)))
  reportProblems(run)
}

/** Tells `onError` what a result would list, where no caller gets the result. */
export function reportProblems(run: Run): void {
  for (const error of run.rollbackErrors) run.report(error)
  for (const path of new Set(run.doubts?.values())) run.report(doubtError(run.uid, path))
}

export function doubtError(uid: string, path: string): RunError {
  const advice = "Check with the system that it calls, and undo it there, or give the step `rollbackOn: 'start'`."
  return new RunError('in_doubt', `In the run ${uid}, \`${path}\` may or may not have had its effect. ${advice}`)
}
