import { readMailbox, readState } from '../format/row.js'
import { DEFAULT_BACKOFF } from '../rows/backoff.js'
import { withFreshAttempts } from '../rows/changes.js'
import { dismissJob } from '../rows/stuck.js'
import { sourceOfJobs } from '../running/jobs/from-run.js'
import { runLeasedJob } from '../running/jobs/job.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { SavedRun } from '../running/saved/saved-run.js'
import type { StoredRow } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import type { Storage } from '../store/storage.js'
import { stuckOf, unlistJob } from '../store/stuck-jobs.js'

// What an operator does with the stuck jobs that a run lists.

/** Takes each of them up, as `retryRun` does a stuck run. */
export async function takeUpStuckJobs(run: SavedRun): Promise<void> {
  for (const uid of run.mailbox.stuckJobs ?? []) {
    await whileStuck(run.storage, run.row, uid, async (row) => {
      const job = await SavedRun.open(sourceOfJobs(run), row)
      if (!job) return false
      checkFlow(job)
      const lease = await Lease.take(job, withFreshAttempts(job.mailbox))
      if (lease) await runLeasedJob(job, lease, DEFAULT_BACKOFF, false)
      return lease !== undefined
    })
  }
}

/** Ends each of them where it stands. */
export async function dismissStuckJobs(storage: Storage, run: StoredRow): Promise<void> {
  for (const uid of readMailbox(run).stuckJobs ?? []) {
    await whileStuck(storage, run, uid, (row) => {
      const { format, head } = readState(row)
      return storage.swap(row, dismissJob({ row, mailbox: readMailbox(row), format }, head))
    })
  }
}

/** `act` returns false if the job has to be read again. */
async function whileStuck(
  storage: Storage,
  run: StoredRow,
  uid: string,
  act: (job: StoredRow) => Promise<boolean>,
): Promise<void> {
  let job: StoredRow | undefined
  do job = await storage.backend.read(uid)
  while (job && stuckOf(job) && !(await act(job)))
  await unlistJob(storage, { uid, parent: run.uid })
}
