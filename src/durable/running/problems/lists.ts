import { doubtError, pathOf, planOf, type Status } from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import type { EffectState, RollbackError } from '../../format/entries.js'
import { saveError } from '../../format/errors.js'
import type { JournalState } from '../../format/journal-state.js'
import { unlessEmpty } from '../../format/omitting.js'
import {
  type FailedJob,
  type Head,
  hasProblems,
  type JobReport,
  type Mailbox,
  type Problems,
} from '../../format/row.js'
import { hasRolledBack } from '../../rows/state.js'
import { Inbox } from '../../signals/inbox.js'
import type { SavedRun } from '../saved/saved-run.js'
import type { Session } from '../session/session.js'

// What a row lists for a person: its failed rollbacks and its steps in doubt, those of its jobs, and the jobs that have failed.
// Until it ends they are in its journal and its mailbox, and from then on in its head.

/** A job sends all of its failed rollbacks each time, so those in `newer` replace what that job sent before. */
export function withProblems(older: Problems, newer: JobReport): Problems {
  const { rollbackErrors: olderErrors = [], inDoubt: olderDoubts = [] } = older
  const { rollbackErrors = [], inDoubt = [] } = newer
  const jobs = new Set(rollbackErrors.map(({ job }) => job))
  const kept = olderErrors.filter(({ job }) => job === undefined || !jobs.has(job))
  const listed = listOf([...kept, ...rollbackErrors], [...olderDoubts, ...inDoubt])
  return extended(listed, { failedJobs: failedJobsOf(older, newer) })
}

/** A job is listed once, however often it has failed. */
function failedJobsOf({ failedJobs: older = [] }: Problems, newer: JobReport): readonly FailedJob[] | undefined {
  const { failedJobs = [], mendedJob } = newer
  const replaced = new Set([mendedJob, ...failedJobs.map(({ job }) => job)])
  return unlessEmpty([...older.filter(({ job }) => !replaced.has(job)), ...failedJobs])
}

/** A run that has rolled back no longer wants the work of the jobs that it would have taken back. */
export function stillWanted<Listed extends Problems>(problems: Listed, status: Status): Listed {
  if (!problems.failedJobs || !hasRolledBack(status)) return problems
  return { ...problems, failedJobs: unlessEmpty(problems.failedJobs.filter(({ isKept }) => isKept)) }
}

function listOf(rollbackErrors: readonly RollbackError[], inDoubt: readonly string[]): Problems {
  return { rollbackErrors: unlessEmpty(rollbackErrors), inDoubt: unlessEmpty(inDoubt) }
}

/** The paths of the steps in doubt, from a root of that name. A step that is under way may yet finish, and is left out. */
export function doubtsIn({ effects, start }: JournalState, root: string): string[] {
  const doubtful = [...effects.values()].filter(({ isUncertain, state }) => isUncertain && state !== 'started')
  return [...(start?.inDoubt ?? []), ...new Set(doubtful.map(({ address }) => pathOf(root, address)))]
}

export function doubtsOf({ journal, root }: SavedRun): string[] {
  return doubtsIn(journal, planOf(root).name)
}

/** What the journal of a row has. */
export function ownProblems(saved: SavedRun): Problems {
  return listOf([...saved.journal.rollbackErrors], doubtsOf(saved))
}

/** What the jobs of a run that has not ended have sent it. */
export function problemsOfJobs(inbox: Inbox, mailbox: Mailbox): Problems {
  return [...sentByJobs(inbox, mailbox).values()].reduce(withProblems, {})
}

/** By the ids of the signals that brought them. */
function sentByJobs(inbox: Inbox, mailbox: Mailbox): Map<string, JobReport> {
  const sent = new Map<string, JobReport>()
  for (const { id, job } of inbox.signals(mailbox)) if (job?.problems) sent.set(id, job.problems)
  return sent
}

/** All that a run lists, whether or not it has ended. */
export async function loadProblems(saved: SavedRun): Promise<Problems> {
  const { head, row, mailbox } = saved
  if (saved.isFinished) return head
  const inbox = new Inbox(saved)
  if (mailbox.hasProblems) await inbox.load(row, mailbox)
  return withProblems(ownProblems(saved), problemsOfJobs(inbox, mailbox))
}

/** Whether a run that has not ended belongs in the attention list. */
export function listsProblems({ saved, inbox }: Session, mailbox: Mailbox): boolean {
  const hasThoseOfJobs = mailbox.hasProblems === true && hasProblems(problemsOfJobs(inbox, mailbox))
  return hasThoseOfJobs || hasProblems(ownProblems(saved))
}

/**
 * The same after a fault, when the last entries may be lost. A step that was being tried again or rolled back then
 * stays saved as in doubt. A job is never listed itself.
 */
export function mayListProblems(session: Session, mailbox: Mailbox): boolean {
  const { journal, isJob } = session.saved
  if (isJob) return false
  const effects = [...journal.effects.values(), ...session.writer.outdated]
  return effects.some(({ isUncertain }) => isUncertain) || listsProblems(session, mailbox)
}

/** What goes into the head of a run when it ends. */
export function listAtEnd({ saved, inbox }: Session, mailbox: Mailbox): Problems & Pick<Head, 'listedJobs'> {
  const listedJobs = unlessEmpty([...sentByJobs(inbox, mailbox).keys()])
  return { listedJobs, ...withProblems(ownProblems(saved), problemsOfJobs(inbox, mailbox)) }
}

/** A job's problems as its run lists them: each failed rollback names the job, where `retryRun` can find it. */
export function asProblemsOf(job: string, report: JobReport): JobReport {
  return { ...report, rollbackErrors: report.rollbackErrors?.map((error) => ({ ...error, job })) }
}

/** The head of a run that has ended, with what a job has sent since under that id. */
export function withLateProblems(head: Head, id: string, problems: JobReport): Head {
  const { listedJobs = [] } = head
  return { ...head, ...withProblems(head, problems), listedJobs: [...listedJobs, id] }
}

/** The head of a row that has ended, once some of its own rollbacks have been run again. */
export function withOwnRedone(head: Head, { journal }: SavedRun): Head {
  const { rollbackErrors, inDoubt = [] } = head
  // A job whose run lists its errors has none in its own head.
  const errors = rollbackErrors ? [...journal.rollbackErrors, ...rollbackErrors.filter(({ job }) => job)] : []
  return { ...head, ...listOf(errors, inDoubt) }
}

/** The head of a run that has ended, once a job's rollbacks have been run again. */
export function withJobRedone(head: Head, { row, journal }: SavedRun): Head {
  const { rollbackErrors = [] } = head
  const others = { ...head, rollbackErrors: rollbackErrors.filter(({ job }) => job !== row.uid) }
  return { ...head, ...withProblems(others, asProblemsOf(row.uid, { rollbackErrors: journal.rollbackErrors })) }
}

/** What a job leaves behind when it is given up without running any more of its code. `why` starts each message. */
export function problemsOfAbandoned(job: SavedRun, why: string): Problems {
  const pathsOf = (...states: EffectState[]): string[] =>
    [...job.journal.effects.values()]
      .filter(({ state }) => states.includes(state))
      .map(({ address }) => job.pathTo(address))
  const notUndone = pathsOf('finished', 'undoing').map((path) =>
    saveError(new RunError('keeps_crashing', `${why} \`${path}\` is not rolled back. Undo it by hand.`)),
  )
  return listOf([...job.journal.rollbackErrors, ...notUndone], [...new Set([...doubtsOf(job), ...pathsOf('started')])])
}

/** Tells `onError` of each step in doubt. */
export function reportDoubts({ saved, top }: Session): void {
  for (const path of doubtsOf(saved)) saved.report(doubtError(top.run.uid, path))
}
