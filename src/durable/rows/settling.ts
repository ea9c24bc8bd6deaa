import { extended } from '../../shared/values.js'
import type { Entry } from '../format/entries.js'
import { type Head, pagesOf, printState, type QueuedSignal, type State } from '../format/row.js'
import { type Change, isFinished, isNever } from '../store/backend.js'
import { type OwnedRow, post } from './changes.js'
import { withoutSignals, withSignal } from './mailboxes.js'
import { pageRow } from './pages.js'
import type { ReadRow } from './state.js'

// The changes by which a run that no process holds stops listing what a person has dealt with.

export interface Settled {
  readonly state: State
  /** What replaces the run's journal, if that lists anything. */
  readonly journal: readonly Entry[] | undefined
  /** The signals by which its jobs have sent it problems. */
  readonly reports: readonly QueuedSignal[]
}

export function settleRun(run: OwnedRow & ReadRow, { state, journal, reports }: Settled): Change {
  const { row, mailbox } = run
  // Each report stays, empty, so that the run still knows a job's repeat of it once it has ended.
  const emptied = reports.map((report) => ({ ...report, job: { problems: {} } }))
  const paged = new Map(reports.filter((report) => !mailbox.letters.includes(report)).map((one) => [one.id, one]))
  const without = withoutSignals(mailbox, new Set(reports.map(({ id }) => id)), paged)
  const cleared = emptied.reduce((rest, report) => withSignal(rest, report, false), without)
  const mayBePruned = isFinished(row.status) && isNever(row.wakeAt)
  const change = post(run, extended(cleared, { hasProblems: undefined }), mayBePruned ? null : row.wakeAt)
  const written = settledState(run, state, journal)
  return { ...change, state: written.state, jobs: [...(change.jobs ?? []), ...(written.jobs ?? [])] }
}

function settledState(
  { owner }: OwnedRow,
  state: State,
  journal: readonly Entry[] | undefined,
): Pick<Change, 'state' | 'jobs'> {
  if (state.format === 1) return { state: JSON.stringify({ ...state, head: { ...state.head, rollbackErrors: [] } }) }
  const head: Head = { ...state.head, rollbackErrors: undefined, inDoubt: undefined, failedJobs: undefined }
  const entries = (journal ?? state.journal).map((entry) => JSON.stringify(entry))
  const { blanked, first, next } = pagesOf(head)
  if (!journal || first === next) return { state: printState(head, entries) }
  // A page never changes, so one new page supersedes them all.
  return {
    state: printState({ ...head, pages: { blanked, first: next, next: next + 1 } }, []),
    jobs: [pageRow(owner, 'journal', next, `[${entries}]`)],
  }
}
