import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { readState } from '../format/row.js'
import { relist, withFreshAttempts } from '../rows/changes.js'
import { advance, takeUpIfDue } from '../running/driver/run.js'
import { loadProblems, withJobRedone } from '../running/problems/lists.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import { isFinished } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { rerunJobs } from './failed-jobs.js'
import { redoRollbacks } from './rollbacks.js'
import { takeUpStuckJobs } from './stuck-jobs.js'

/** Finishes what is unfinished: takes up a stuck run, or runs again its failed rollbacks, those of its jobs, and its failed jobs. */
export async function retry(source: Source, uid: string): Promise<RunResult> {
  for (let hasTakenUpJobs = false; ; ) {
    const saved = await SavedRun.get(source, uid)
    const { mailbox, head } = saved
    requireServices(saved.root, source.options)
    if (saved.row.leased) return savedResult(saved)
    if (mailbox.stuckJobs && !hasTakenUpJobs) {
      await takeUpStuckJobs(saved)
      hasTakenUpJobs = true
      continue
    }
    if (mailbox.stuck) {
      checkFlow(saved)
      const lease = await Lease.take(saved, withFreshAttempts(mailbox))
      if (lease) return (await advance(saved, lease)).result
      continue
    }
    const count = await redoRollbacks(saved)
    if (count === undefined) continue
    for (const job of new Set(head.rollbackErrors?.flatMap(({ job }) => job ?? [])))
      await redoRollbacksOfJob(saved, job)
    const { failedJobs = [] } = await loadProblems(saved)
    await rerunJobs(saved, failedJobs)
    const latest = await SavedRun.get(source, uid)
    // A signal, a cancel or a job's answer may have come while this call held the lease. If so, act on it now.
    const mayHaveNews = (count > 0 || hasTakenUpJobs) && !saved.isFinished
    return mayHaveNews ? takeUpIfDue(latest) : savedResult(latest)
  }
}

async function redoRollbacksOfJob(run: SavedRun, uid: string): Promise<void> {
  let job: SavedRun | undefined
  do job = await endedJob(run, uid)
  while (job && (await redoRollbacks(job)) === undefined)
  // Read again, since the journal in hand may be behind that of another call.
  job = await endedJob(run, uid)
  if (job) await relistJob(run, job)
}

/** Returns `undefined` unless the job has kept its failed rollbacks, and no process has it. */
async function endedJob(run: SavedRun, uid: string): Promise<SavedRun | undefined> {
  const row = await run.storage.read(uid)
  if (!row || row.leased || !isFinished(row.status)) return undefined
  return readState(row).head.keepsRollbacks ? SavedRun.open(run, row) : undefined
}

/** Replaces the problems that the run lists for a job with those that the job has now. */
async function relistJob(source: SavedRun, job: SavedRun): Promise<void> {
  for (;;) {
    const run = await SavedRun.get(source, source.row.uid)
    const { row, head, tail, storage } = run
    // If it is leased, another call is running the run's own rollbacks, and comes to the job next.
    if (head.id !== source.head.id || row.leased) return
    if (await storage.swap(row, relist(run, withJobRedone(head, job), tail))) return
  }
}
