import { readMailbox, readState } from '../../format/row.js'
import { type Backoff, DEFAULT_BACKOFF } from '../../rows/backoff.js'
import { cancelStartedJob, cancelUnstartedJob, post, withCancelOfFinishedJob } from '../../rows/changes.js'
import { crashesOf } from '../../rows/state.js'
import { withWaiver } from '../../rows/stuck.js'
import { isOpenRow, type StoredRow } from '../../store/backend.js'
import { Lease } from '../../store/lease.js'
import { unlistJob } from '../../store/stuck-jobs.js'
import { SavedRun, type Source } from '../saved/saved-run.js'
import { WorkerStopped } from '../session/faults.js'
import { runJob, runLeasedJob } from './job.js'
import { hadTerminated, listPrunedJob, listTerminatedJob } from './terminated.js'

// What a run does to its jobs.

/** Takes back a job of a run that is rolling back. One that is running is told, and rolls back by itself. */
export async function cancelJob(run: SavedRun, uid: string): Promise<void> {
  let row = await run.storage.backend.read(uid)
  while (isOpenRow(row) && !(await stepTowardCancel(run, row))) row = await run.storage.backend.read(uid)
  if (row) await listIfTerminated(run, row)
  else if (await hadTerminated(run, uid)) await listPrunedJob(run, uid)
  if (run.mailbox.stuckJobs?.includes(uid)) await unlistJob(run.storage, { uid, parent: run.row.uid })
}

/** A job that had its cancel before it ended has listed itself. */
async function listIfTerminated(run: SavedRun, row: StoredRow): Promise<void> {
  if (row.status !== 'terminated') return
  const [state, mailbox] = [readState(row), readMailbox(row)]
  if (!state.head.keepsEffects || mailbox.cancel) return
  // It has no journal left to open.
  await listTerminatedJob(new SavedRun(sourceOfJobs(run), row, state, mailbox))
}

/** Returns false if the row has to be read again. */
async function stepTowardCancel(run: SavedRun, row: StoredRow): Promise<boolean> {
  const { storage } = run
  const mailbox = readMailbox(row)
  const hasStarted = mailbox.token !== 0
  if (!hasStarted) return storage.swap(row, cancelUnstartedJob(mailbox))
  const job = await SavedRun.open(sourceOfJobs(run), row)
  if (!job) return false
  // The job holds the same values that its run cannot fetch, so it must be allowed to go without them too.
  const needsWaiver = run.contexts.isLenient && !mailbox.isWaived
  if (needsWaiver) return storage.swap(row, post(job, withWaiver(mailbox))).then(() => false)
  if (!mailbox.cancel && job.journal.end) {
    const lease = await Lease.take(job, withCancelOfFinishedJob(mailbox))
    if (lease) await runLeasedJob(job, lease, DEFAULT_BACKOFF, false)
    return lease !== undefined
  }
  if (!mailbox.cancel || mailbox.stuck) {
    if (await storage.swap(row, cancelStartedJob(job))) storage.cancels.notify(row.uid)
    return false
  }
  // One that has crashed more than once is left to a worker, so that it cannot take its run down too.
  if (!row.leased && crashesOf(mailbox) <= 1) await runJob(job, DEFAULT_BACKOFF)
  return true
}

/** The first try is made at once, so that a handoff does not wait for a worker. One that fails is left to a worker. */
export async function sendHandoffs(run: SavedRun, uids: Iterable<string>, backoff: Backoff): Promise<void> {
  for (const uid of uids) {
    try {
      const row = await run.storage.backend.read(uid)
      const job = row?.revision === 0 && (await SavedRun.open(sourceOfJobs(run), row))
      if (job) await runJob(job, backoff)
    } catch (error) {
      if (!(error instanceof WorkerStopped)) run.report(error)
    }
  }
}

/** A job has neither the signal nor the trace of the call that runs its run. */
export function sourceOfJobs({ storage, flow, options, slot }: Source): Source {
  return { storage, flow, slot, options: { ...options, signal: undefined, trace: false } }
}
