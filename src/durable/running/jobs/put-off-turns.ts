// The jobs of `.afterSuccess` run in turn: see put-off-rows.ts.
import { readMailbox, readState } from '../../format/row.js'
import { type Backoff, DEFAULT_BACKOFF } from '../../rows/backoff.js'
import { crashesOf, holdsUpNext } from '../../rows/state.js'
import { SavedRun } from '../saved/saved-run.js'
import { WorkerStopped } from '../session/faults.js'
import { sourceOfJobs } from './from-run.js'
import { runJob } from './job.js'
import { isBeforeItsTurn } from './put-off-order.js'

/** Runs these jobs from `first` on, as far as no other process has them. What it cannot do is left to a worker. */
export async function runPutOffJobs(
  from: SavedRun,
  first: string | undefined,
  backoff: Backoff = DEFAULT_BACKOFF,
): Promise<void> {
  try {
    for (let uid = first; uid !== undefined; ) uid = await seeToJob(from, uid, backoff)
  } catch (error) {
    if (!(error instanceof WorkerStopped)) from.report(error)
  }
}

/**
 * After a worker or `retryRun` has had a job, which may be one of these. If that stood back, its turn may have come
 * meanwhile, and whoever ran the one before has found it leased and left.
 */
export async function runJobsAfter(job: SavedRun, backoff: Backoff): Promise<void> {
  if (job.head.follows === undefined || (await isBeforeItsTurn(job))) return
  await runPutOffJobs(job, job.row.uid, backoff)
}

/** Returns the uid of the job to go on with. */
async function seeToJob(from: SavedRun, uid: string, backoff: Backoff): Promise<string | undefined> {
  const row = await from.storage.backend.read(uid)
  if (!row) return undefined
  const mailbox = readMailbox(row)
  if (!holdsUpNext({ row, mailbox })) return readState(row).head.next
  // One that has crashed more than once is left to a worker, which keeps it apart from other work.
  if (row.leased || crashesOf(mailbox) > 1) return undefined
  const job = await SavedRun.open(sourceOfJobs(from), row)
  if (job?.isDue) await runJob(job, backoff)
  return nextAfter(from, uid)
}

async function nextAfter({ storage }: SavedRun, uid: string): Promise<string | undefined> {
  const row = await storage.backend.read(uid)
  return row && !holdsUpNext({ row, mailbox: readMailbox(row) }) ? readState(row).head.next : undefined
}
