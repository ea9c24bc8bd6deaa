import { RunError } from '../../shared/errors.js'
import type { PositionEntry } from '../format/entries.js'
import { readState } from '../format/row.js'
import { type Backoff, DEFAULT_BACKOFF } from '../rows/backoff.js'
import { replaceWith } from '../rows/changes.js'
import { asStored, jobRowAgain } from '../rows/new-rows.js'
import { isUntidy } from '../rows/state.js'
import { tidy } from '../running/driver/tidy.js'
import { sourceOfJobs } from '../running/jobs/from-run.js'
import { runLeasedJob } from '../running/jobs/job.js'
import { runJobsAfter } from '../running/jobs/put-off-turns.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { printEntries } from '../running/saved/printing.js'
import { FlowChanged } from '../running/saved/refusals.js'
import { SavedRun } from '../running/saved/saved-run.js'
import type { StoredRow } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { relistJob } from './job-rollbacks.js'

/** One attempt, so that the caller of `retryRun` sees the outcome and no worker is needed. */
const ONE_ATTEMPT: Backoff = { ...DEFAULT_BACKOFF, attempts: 1 }

/** One that today's flow no longer has must not keep the others from running, so its refusal is thrown last. */
export async function rerunJobs(run: SavedRun, failed: readonly { readonly job: string }[]): Promise<void> {
  let refusal: FlowChanged | undefined
  for (const { job } of failed) {
    try {
      await rerunJob(run, job)
    } catch (error) {
      if (!(error instanceof FlowChanged)) throw error
      refusal ??= error
    }
  }
  if (refusal) throw refusal
}

/**
 * Runs a job that has failed for good once more, from its start. The run goes on listing it until the job says that it has
 * ended well, so a crash in here loses nothing.
 */
async function rerunJob(run: SavedRun, uid: string): Promise<void> {
  const { storage } = run
  for (;;) {
    const row = await storage.read(uid)
    if (!row) return run.report(prunedJob(run, uid))
    if (row.leased || !readState(row).head.keepsStart) return
    if (isUntidy(row)) await tidy(storage, row)
    else if (await rerun(run, row)) return
  }
}

/** Only a backend that prunes a job before its run leads here. */
function prunedJob({ row }: SavedRun, uid: string): RunError {
  const problem = `The failed job ${uid} of the run ${row.uid} has been pruned, and cannot be run again.`
  const advice =
    "Do its work by hand, and settle the run. Have the backend's `prune` keep a job for as long as its run."
  return new RunError('unknown_run', `${problem} ${advice}`)
}

/** Returns false if the row has to be read again. */
async function rerun(run: SavedRun, row: StoredRow): Promise<boolean> {
  const source = sourceOfJobs(run)
  const failed = await SavedRun.open(source, row)
  if (!failed) return false
  // A job with a failed rollback is not run again: that step would get a new key, and have its effect twice.
  if (failed.journal.rollbackErrors.length > 0) return true
  // Another call may have run those again, and not have told the run yet. The fresh row will not show that it has.
  if (failed.head.keepsRollbacks) await relistJob(run, row.uid)
  const fresh = jobRowAgain(row, failed.head, failed.mailbox, journalAtStart(failed))
  const job = await SavedRun.open(source, asStored(fresh, row.revision + 1, true, row.updatedAt))
  if (!job) return false
  checkFlow(job)
  const sentAt = performance.now()
  if (!(await run.storage.swap(row, replaceWith(fresh, run.storage.lease)))) return false
  await runLeasedJob(job, new Lease(job, job.mailbox, sentAt), ONE_ATTEMPT, false)
  await runJobsAfter(job, DEFAULT_BACKOFF)
  return true
}

/** The journal for a fresh start. It keeps the generations, so only the steps that were rolled back get new keys. */
function journalAtStart(job: SavedRun): string[] {
  const { journal } = job
  const outline = journal.outline ?? job.outline.entry
  return printEntries(job, journal.withValues([outline, ...journal.accountOf([]), journal.position as PositionEntry]))
}
