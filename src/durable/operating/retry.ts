import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { printMailbox, printState, readState } from '../format/row.js'
import { advance, takeUpIfDue } from '../running/advance.js'
import { hasProblems, withProblems } from '../running/problems.js'
import { savedResult } from '../running/saved-result.js'
import { SavedRun, type Source } from '../running/saved-run.js'
import { isUntidy } from '../running/tidy.js'
import { isFinished, NEVER } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { redoRollbacks } from './rollbacks.js'

/** Finishes what is unfinished: takes up a stuck run, or runs its failed rollbacks again, and those of its jobs. */
export async function retry(source: Source, uid: string): Promise<RunResult> {
  for (;;) {
    const saved = await SavedRun.get(source, uid)
    const { mailbox, head } = saved
    requireServices(saved.root, source.options)
    if (saved.row.leased) return savedResult(saved)
    if (mailbox.stuck) {
      saved.checkFlow()
      const lease = await Lease.take(saved, { ...mailbox, attempts: 0, crashes: undefined })
      if (lease) return (await advance(saved, lease))[0]
      continue
    }
    const count = await redoRollbacks(saved)
    if (count === undefined) continue
    for (const job of new Set(head.rollbackErrors?.flatMap(({ job }) => job ?? []))) await retryJob(saved, job)
    const latest = await SavedRun.get(source, uid)
    // A signal or a cancel that came meanwhile was left for this holder.
    return count > 0 && !saved.isFinished ? takeUpIfDue(latest) : savedResult(latest)
  }
}

async function retryJob(run: SavedRun, uid: string): Promise<void> {
  let job: SavedRun | undefined
  do job = await endedJob(run, uid)
  while (job && (await redoRollbacks(job)) === undefined)
  // Read again, since the journal in hand may be behind that of another call.
  job = await endedJob(run, uid)
  if (job) await relist(run, job)
}

/** Returns `undefined` unless the job has kept its failed rollbacks, and no process has it. */
async function endedJob(run: SavedRun, uid: string): Promise<SavedRun | undefined> {
  const row = await run.storage.read(uid)
  if (!row || row.leased || !isFinished(row.status)) return undefined
  return readState(row).head.keepsRollbacks ? SavedRun.open(run, row) : undefined
}

/** Puts what the job lists now in the place of what it had sent its run. */
async function relist(source: SavedRun, { row: { uid: job }, history }: SavedRun): Promise<void> {
  for (;;) {
    const { row, head, mailbox, tail, storage } = await SavedRun.get(source, source.row.uid)
    // Another call is at the run's own rollbacks, and comes here next.
    if (head.id !== source.head.id || row.leased) return
    const problems = withProblems(
      { rollbackErrors: head.rollbackErrors?.filter((error) => error.job !== job), inDoubt: head.inDoubt },
      { rollbackErrors: history.rollbackErrors.map((error) => ({ ...error, job })) },
    )
    const change = {
      status: row.status,
      state: printState({ ...head, ...problems }, tail),
      mailbox: printMailbox({ ...mailbox, hasProblems: hasProblems(problems) || undefined }),
      wakeAt: isUntidy(row) ? row.wakeAt : hasProblems(problems) ? NEVER : null,
    }
    if (await storage.backend.update(row.uid, row.revision, change)) return
  }
}
