import { BASE, type ErrorEntry } from '../../../context/errors.js'
import { failureError, RunResult, type Scope } from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import type { NodeOfJob } from '../../../tree/durable-nodes.js'
import type { Layer } from '../../format/contexts.js'
import type { EndEntry } from '../../format/entries.js'
import { saveError } from '../../format/errors.js'
import { unlessFalse } from '../../format/omitting.js'
import { type Head, hasProblems, type Mailbox } from '../../format/row.js'
import { awaitRun, end, endedHead } from '../../rows/changes.js'
import type { Row } from '../../store/backend.js'
import type { Lease } from '../../store/lease.js'
import type { Accounts } from '../accounts/accounts.js'
import { isBeatenByCancel } from '../driver/driver.js'
import { lastJournalOfJob } from '../driver/last-journal.js'
import { tidy, tidyTime } from '../driver/tidy.js'
import { ownProblems, problemsOfAbandoned, reportDoubts, withProblems } from '../problems/lists.js'
import type { SavedRun } from '../saved/saved-run.js'
import type { Session } from '../session/session.js'
import { type JobOutcome, tellOutcome } from './outcome.js'
import { putOffRows } from './put-off-rows.js'
import { listTerminatedJob, markTerminated } from './terminated.js'

/** It is `undefined` for a cancelled job whose place today's flow has lost. */
type JobsNode = NodeOfJob | undefined

/**
 * Tells a job's run what came of it, and saves its end. Returns false, and does not end it, if the job has succeeded and
 * its run has cancelled it meanwhile. With `isKept`, its run will never roll it back.
 */
export async function endJob(accounts: Accounts, node: JobsNode, isKept: boolean): Promise<boolean> {
  const { session } = accounts
  const { saved: job, base, writer, lease } = session
  const { ok, failure } = base.strand
  if (isBeatenByCancel(session, lease.mailbox)) return false
  const errors = ok ? undefined : errorsOf(job, base)
  const hasGoneWrong = !ok && !isCalledOff(session)
  const written = ok ? await settleWrites(session) : []
  const problems = ownProblems(job)
  const hasSignal = node?.kind === 'job' && Boolean(node.continueFrom)
  const hasNews = hasSignal || !ok || hasProblems(problems) || job.head.reruns !== undefined
  // What the run hears must be saved first, or a later attempt could tell it something else.
  if (hasNews || job.journal.end) await writer.flush()
  if (isBeatenByCancel(session, lease.mailbox)) return false

  if (hasGoneWrong) job.report(errorOf(job, base))
  for (const error of base.run.rollbackErrors.splice(0)) job.report(error)
  reportDoubts(session)
  const ifUnused = listingOf(session)
  const answersFor = hasSignal && !lease.mailbox.cancel ? node : undefined
  const when = ok ? 'finished' : 'stopped'
  const unlisted = await tellOutcome(job, { answersFor, written, errors, failure, ifUnused, problems, when })
  const keepsStart = unlessFalse(ifUnused === 'failed')
  const head = { ...headAtEnd(job, writer.head, errors), ...unlisted, keepsStart }
  const keepsEffects = base.strand.outcome === 'terminated' && base.strand.undos.length > 0
  if (keepsEffects) return endWithEffects(session, head, isKept)
  const putOff = node?.kind === 'afterSuccess' ? await writer.inTurn(() => putOffRows(accounts)) : []
  const next = putOff[0]?.uid ?? head.next
  return saveEnd(session, { ...head, next }, isKept, (mailbox) => isBeatenByCancel(session, mailbox), putOff)
}

/** Whether the job was cancelled from outside, and not by a step of its own in this pass. */
function isCalledOff({ base, settledStop, isCancelled }: Session): boolean {
  return base.strand.outcome === 'cancelled' && (settledStop !== undefined || isCancelled)
}

/**
 * A terminate rolls nothing back, so a run that takes this job back has to list it. If the cancel comes after the job's
 * end, the run sees to that. If it comes before, the run does not wait, so the job does.
 */
async function endWithEffects(session: Session, ended: Head, isKept: boolean): Promise<boolean> {
  const head = { ...ended, keepsEffects: true }
  if (!isKept) await markTerminated(session.saved)
  if (await saveEnd(session, head, isKept, ({ cancel }) => cancel === true)) return true
  const unlisted = await listTerminatedJob(session.saved)
  return saveEnd(session, { ...head, ...withProblems(head, unlisted) }, isKept, () => false)
}

/** A job that cancels or terminates itself has not failed, and one that its run has cancelled is no longer wanted. */
function listingOf({ base, lease }: Session): JobOutcome['ifUnused'] {
  const { status, undos } = base.strand
  if (lease.mailbox.cancel) return undefined
  if (status === 'failure') return 'failed'
  return undos.length > 0 ? 'inDoubt' : undefined
}

/** What a job that has succeeded wrote. It is saved, since a second pass must not come to another answer. */
async function settleWrites(session: Session): Promise<Layer> {
  const { saved, base, savesSteps } = session
  const { journal, contexts, clock } = saved
  if (journal.end) return contexts.load(journal.end.root)
  const written = base.values.changes()
  if (journal.effects.size > 0 || savesSteps) {
    const entry: EndEntry = { type: 'end', at: clock.now(), now: base.values.timeline.now }
    session.record(entry, async () => {
      entry.root = await contexts.save(written, { isThorough: true, onFault() {} })
    })
  }
  return written
}

/** A job that has rollbacks does not end yet: it waits for the end of its run, which may still want them. */
async function saveEnd(
  session: Session,
  ended: Head,
  isKept: boolean,
  isBeaten: (mailbox: Mailbox) => boolean,
  jobs: readonly Row[] = [],
): Promise<boolean> {
  const { saved: job, base, lease } = session
  const { ok, undos, status, outcome, error } = base.strand
  const mayBeTakenBack = ok && undos.length > 0 && !isKept && job.head.run !== undefined
  const entries = await lastJournalOfJob(job, ended.keepsStart === true)
  const hasFailedRollbacks = job.journal.rollbackErrors.length > 0
  const head = extended(ended, {
    keepsRollbacks: unlessFalse(hasFailedRollbacks),
    error: outcome === 'exception' ? saveError(error) : undefined,
  })
  const edit = await lease.write((mailbox) => {
    if (isBeaten(mailbox)) return undefined
    if (mayBeTakenBack && !mailbox.isKept) return awaitRun(mailbox, hasFailedRollbacks)
    return end(mailbox, { status, head, entries, jobs, tidyAt: tidyTime(job) })
  })
  return edit !== undefined
}

/** Ends a job that keeps killing its process, with none of its code. Its run lists what it leaves undone. */
export async function abandonJob(job: SavedRun, node: JobsNode, lease: Lease): Promise<void> {
  const problem = `${nameOf(job)} of the run ${job.row.parent} keeps losing its process, and is given up.`
  const advice = 'Mend the step that ends the process, or holds it past its lease.'
  const problems = problemsOfAbandoned(job, problem)
  const errors = [{ key: BASE, message: problem }]
  try {
    job.report(new RunError('keeps_crashing', `${problem} ${advice}`))
    const answersFor = node?.kind !== 'afterSuccess' && node?.continueFrom ? node : undefined
    const ifUnused = lease.mailbox.cancel ? undefined : 'failed'
    const unlisted = await tellOutcome(job, { answersFor, written: [], errors, ifUnused, problems, when: 'abandoned' })
    // A rollback that was cut short may have spent its step's key, and has not given it a new one.
    const keepsStart = unlessFalse(ifUnused === 'failed' && !problems.rollbackErrors)
    const head = { ...headAtEnd(job, job.head, errors), ...unlisted, keepsStart }
    const entries = keepsStart ? await lastJournalOfJob(job, true) : []
    await lease.write((mailbox) => end(mailbox, { status: 'failure', head, entries, tidyAt: tidyTime(job) }))
  } finally {
    lease.drop()
  }
  await tidy(job.storage, lease.row)
}

function headAtEnd(job: SavedRun, latest: Head, errors: Head['errors']): Head {
  const { place, reruns, next, follows } = job.head
  return extended(endedHead(latest, job.trace), { place, reruns, next, follows, errors })
}

function nameOf({ place }: SavedRun): string {
  return `The job ${place.at(-1)?.name}`
}

/** What the wait for a job that has not succeeded fails with. */
function errorsOf(job: SavedRun, { errors }: Scope): readonly ErrorEntry[] {
  return errors.length > 0 ? errors : [{ key: BASE, message: `${nameOf(job)} failed` }]
}

/** What `onError` hears of it. */
function errorOf(job: SavedRun, base: Scope): unknown {
  return base.strand.outcome === 'exception' ? base.strand.error : failureError(nameOf(job), new RunResult(base))
}
