import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { withFreshAttempts } from '../rows/changes.js'
import { advance, takeUpIfDue } from '../running/driver/run.js'
import { loadProblems } from '../running/problems/lists.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import { Lease } from '../store/lease.js'
import { rerunJobs } from './failed-jobs.js'
import { redoRollbacksOfJob } from './job-rollbacks.js'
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
