import { Unsaved } from '../../context/values.js'
import {
  type Address,
  amend,
  begin,
  failureOf,
  planOf,
  RunResult,
  type Scope,
} from '../../interpreter/ports/durable.js'
import { reviveError } from '../format/errors.js'
import { loadFailure } from '../format/failures.js'
import type { Problems } from '../format/row.js'
import { loadSnapshot } from '../positions/capture.js'
import { visibleValues } from '../positions/reentry.js'
import { Inbox } from '../signals/inbox.js'
import { statusOf } from '../store/backend.js'
import { ownProblems, problemsOfJobs, withProblems } from './problems.js'
import { loadRecoveries } from './recoveries.js'
import type { SavedRun } from './saved-run.js'

/** The result of a run so far, as its rows have it. */
export async function savedResult(saved: SavedRun): Promise<RunResult> {
  const { row, head, history, contexts } = saved
  const { errors = [], invalid = false, error, waitingFor } = head
  const failure = head.failure && (await loadFailure(saved, head.failure))
  const scope = begin(
    saved.root,
    visibleValues(await loadSnapshot(contexts, saved.snapshot)),
    { uid: row.uid },
    undefined,
  )
  for (const entry of errors) scope.errors.push(entry)
  const status = statusOf(row)
  const { rollbackErrors = [], inDoubt = [] } = await problemsOf(saved)
  return amend(resultOf(saved, scope, head.stoppedAt ?? head.place), {
    status,
    success: status === 'success',
    invalid,
    failure: status === 'failure' ? failureOf({ failure, invalid }, planOf(saved.root).name) : undefined,
    recovered: [...((await loadRecoveries(saved))?.values() ?? [])],
    value: await contexts.loadValue('value', history.end?.value),
    error: error && reviveError(error),
    rollbackErrors: rollbackErrors.map(reviveError),
    inDoubt,
    stuck: saved.mailbox.stuck,
    waitingFor: status === 'waiting' ? waitingFor : undefined,
  })
}

/** Its context lacks the keys that an earlier process could not save. `place` counts unless the journal has a stop. */
export function resultOf(saved: SavedRun, scope: Scope, place: Address | undefined): RunResult {
  const result = new RunResult(scope)
  for (const [key, value] of Object.entries(result.context)) if (value instanceof Unsaved) delete result.context[key]
  return RunResult.placeAt(result, saved.outline.stepsToward.bind(saved.outline, saved.history.stop?.address ?? place))
}

async function problemsOf(saved: SavedRun): Promise<Problems> {
  const { head, row, mailbox } = saved
  if (saved.isFinished) return head
  const inbox = new Inbox(saved)
  if (mailbox.hasProblems) await inbox.load(row, mailbox)
  return withProblems(ownProblems(saved), problemsOfJobs(inbox, mailbox))
}
