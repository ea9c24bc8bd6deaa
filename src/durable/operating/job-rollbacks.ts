import { type Head, readState } from '../format/row.js'
import { relist } from '../rows/changes.js'
import { withJobRedone } from '../running/problems/lists.js'
import { SavedRun } from '../running/saved/saved-run.js'
import { isFinished } from '../store/backend.js'
import { redoRollbacks } from './rollbacks.js'

// The failed rollbacks of a job are in its own journal. Its run, once it has ended, lists a copy of their errors.

export async function redoRollbacksOfJob(run: SavedRun, uid: string): Promise<void> {
  let job: SavedRun | undefined
  do job = await endedJob(run, uid)
  while (job && (await redoRollbacks(job)) === undefined)
  await relistJob(run, uid)
}

/** Replaces the rollback errors that the run lists for a job with those that the job has now. */
export async function relistJob(source: SavedRun, uid: string): Promise<void> {
  for (;;) {
    const run = await SavedRun.get(source, source.row.uid)
    const { row, head, tail, storage } = run
    if (head.id !== source.head.id || !run.isFinished) return
    // The job is read second. If it has reported anything since, the run has changed too, and the swap fails.
    const job = await endedJob(run, uid)
    if (!job) return
    const relisted = withJobRedone(head, job)
    if (haveSameErrors(head, relisted) || (await storage.swap(row, relist(run, relisted, tail)))) return
  }
}

/** Returns `undefined` unless the job has kept its failed rollbacks, and no process has it. */
async function endedJob(run: SavedRun, uid: string): Promise<SavedRun | undefined> {
  for (;;) {
    const row = await run.storage.read(uid)
    if (!row || row.leased || !isFinished(row.status) || !readState(row).head.keepsRollbacks) return undefined
    const job = await SavedRun.open(run, row)
    if (job) return job
  }
}

function haveSameErrors(one: Head, other: Head): boolean {
  return JSON.stringify(one.rollbackErrors) === JSON.stringify(other.rollbackErrors)
}
