import { Unsaved } from '../../../context/values.js'
import {
  type Address,
  amend,
  begin,
  failureOf,
  planOf,
  RunResult,
  type Scope,
} from '../../../interpreter/ports/durable.js'
import { reviveError } from '../../format/errors.js'
import { loadFailure } from '../../format/failures.js'
import { loadSnapshot } from '../../positions/capture.js'
import { visibleValues } from '../../positions/reentry.js'
import { statusOf } from '../../store/backend.js'
import { findStuck } from '../../store/stuck-jobs.js'
import { loadProblems } from '../problems/lists.js'
import { loadRecoveries } from '../problems/recoveries.js'
import { lostOutputsOf } from './lost-outputs.js'
import type { SavedRun } from './saved-run.js'

/** The result of a run so far, as its rows have it. That of a stuck run lacks what cannot be fetched, so that it can be seen. */
export async function savedResult(saved: SavedRun): Promise<RunResult> {
  const { row, head, journal, contexts } = saved
  const { errors = [], invalid = false, error, waitingFor, stoppedAt = head.place } = head
  const stuck = await findStuck(saved.storage, row, saved.mailbox)
  if (stuck) contexts.isLenient = true
  const failure = await loadFailure(saved, head.failure)
  const values = visibleValues(await loadSnapshot(contexts, saved.snapshot))
  const scope = begin(saved.root, values, { uid: row.uid }, undefined)
  for (const entry of errors) scope.errors.push(entry)
  const status = statusOf(row)
  const { rollbackErrors = [], inDoubt = [] } = await loadProblems(saved)
  const value = await contexts.loadValue('value', journal.end?.value)
  const result = amend(resultOf(saved, scope, stoppedAt), {
    status,
    success: status === 'success',
    invalid,
    failure: status === 'failure' ? failureOf({ failure, invalid }, planOf(saved.root).name) : undefined,
    recovered: [...(await loadRecoveries(saved)).values()],
    value: value instanceof Unsaved ? undefined : value,
    error: error && reviveError(error),
    rollbackErrors: rollbackErrors.map(reviveError),
    inDoubt,
    stuck,
    waitingFor: status === 'waiting' ? waitingFor : undefined,
  })
  await RunResult.prepareOutput(result, lostOutputsOf(head, scope))
  return result
}

/** Its context lacks the keys that an earlier process could not save, or that cannot be fetched. It stands at its stop, or else at `place`. */
export function resultOf(saved: SavedRun, scope: Scope, place: Address | undefined): RunResult {
  const result = new RunResult(scope)
  for (const [key, value] of Object.entries(result.context)) if (value instanceof Unsaved) delete result.context[key]
  if (result.value instanceof Unsaved) amend(result, { value: undefined })
  return RunResult.placeAt(result, saved.outline.stepsToward.bind(saved.outline, saved.journal.stop?.address ?? place))
}
