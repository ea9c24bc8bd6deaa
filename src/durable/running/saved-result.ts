import { Unsaved } from '../../context/values.js'
import { amend, begin, failureOf, pathOf, planOf, RunResult, type Scope } from '../../interpreter/ports/durable.js'
import { reviveError } from '../format/errors.js'
import { loadFailure } from '../format/failures.js'
import { loadSnapshot } from '../positions/capture.js'
import { visibleValues } from '../positions/reentry.js'
import { loadRecoveries } from './recoveries.js'
import type { SavedRun } from './saved-run.js'

/** The result of a run so far, as its rows have it. */
export async function savedResult(saved: SavedRun): Promise<RunResult> {
  const { row, head, history, contexts, isFinished } = saved
  const { errors = [], invalid = false, error, waitingFor } = head
  const failure = head.failure && (await loadFailure(saved, head.failure))
  const scope = begin(
    saved.root,
    visibleValues(await loadSnapshot(contexts, saved.snapshot)),
    { uid: row.uid },
    undefined,
  )
  for (const entry of errors) scope.errors.push(entry)
  const status = row.leased ? 'running' : row.status
  return amend(resultOf(scope), {
    status,
    success: status === 'success',
    invalid,
    failure: status === 'failure' ? failureOf({ failure, invalid }, planOf(saved.root).name) : undefined,
    recovered: [...((await loadRecoveries(saved))?.values() ?? [])],
    value: await contexts.loadValue('value', history.end?.value),
    error: error && reviveError(error),
    rollbackErrors: ((isFinished ? head : history).rollbackErrors ?? []).map(reviveError),
    inDoubt: isFinished ? (head.inDoubt ?? []) : doubtsOf(saved),
    stuck: saved.mailbox.stuck,
    waitingFor: status === 'waiting' ? waitingFor : undefined,
  })
}

/** Its context lacks the keys that an earlier process could not save. */
export function resultOf(scope: Scope): RunResult {
  const result = new RunResult(scope)
  for (const [key, value] of Object.entries(result.context)) if (value instanceof Unsaved) delete result.context[key]
  return result
}

/** The paths of the steps in doubt. One that is under way may yet finish. */
export function doubtsOf({ history, root }: SavedRun): string[] {
  const doubtful = [...history.effects.values()].filter(({ isUncertain, state }) => isUncertain && state !== 'started')
  return [...new Set(doubtful.map(({ address }) => pathOf(planOf(root).name, address)))]
}
