import type { EffectEntry } from '../../format/entries.js'
import { hasMovedKeys } from '../../format/old-readers.js'
import { unlessFalse } from '../../format/omitting.js'
import { readState } from '../../format/row.js'
import { isBeside } from '../../positions/addresses.js'
import { type JobHead, jobRow } from '../../rows/new-rows.js'
import { isFinished, type Row } from '../../store/backend.js'
import { inBatches } from '../../store/pages.js'
import type { Accounts } from '../accounts/accounts.js'
import { mayBeInDoubt } from '../problems/unused-answers.js'
import { printEntries } from '../saved/printing.js'
import { newId, type SavedRun } from '../saved/saved-run.js'
import type { Session } from '../session/session.js'
import { hadTerminated } from './terminated.js'

/** Past this many, it is worth a read of each to find the jobs that the run can forget. */
const MANY_JOBS = 20

/** The rows of the jobs that have none yet, for a run that goes on. It records their uids, so it must be in a turn. */
export function launchJobs({ session, records }: Accounts): Row[] {
  return [...records.unlaunched].map((effect) => {
    // No run takes back a job that a handler or a rollback made.
    const row = rowOf(session, effect, isBeside(effect.address))
    session.writer.record({ type: 'update', n: effect.n, job: row.uid })
    return row
  })
}

/** The same for a row that ends, and so will take none of them back. */
export function keptJobRows({ session, records }: Accounts): Row[] {
  return [...records.unlaunched].map((effect) => rowOf(session, effect, true))
}

function rowOf({ saved, handoffs }: Session, effect: EffectEntry, isKept: boolean): Row {
  const { head, entries } = startOfJob(saved, effect)
  const row = jobRow(saved.owner, head, entries, isKept, saved.clock.now())
  if (typeof saved.outline.routeTo(effect.address, ['handoff']) !== 'string') handoffs.add(row.uid)
  return row
}

/** A job starts with a journal of its own, which has the context as it was at the job's place. */
export function startOfJob(saved: SavedRun, effect: EffectEntry): { head: JobHead; entries: string[] } {
  const { journal, head, outline, trace } = saved
  const { n, address, context, since = 0, at } = effect
  const now = saved.contexts.keysOf(context).reduce((last, [, version]) => Math.max(last, version), since)
  const entries = journal.withValues([outline.entry, { type: 'position', at, now, root: context, since }])
  const own = {
    action: head.action,
    id: newId(),
    run: head.run ?? head.id,
    effect: n,
    restarts: head.restarts,
    trace,
    place: address,
    barsOldReaders: unlessFalse(hasMovedKeys(outline.entry)),
  }
  return { head: own, entries: printEntries(saved, entries) }
}

/** So that a loop with a job in each round can go on for good. A job whose row has ended has nothing to roll back. */
export async function closeEndedJobs(session: Session): Promise<void> {
  const { saved } = session
  const jobs = [...saved.journal.effects.values()].filter(
    (effect) => effect.job && !effect.answer && !mayBeInDoubt(effect),
  )
  if (jobs.length <= MANY_JOBS) return
  await inBatches(jobs, async ({ n, job }) => {
    if (await isOver(saved, job as string)) session.record({ type: 'close', n })
  })
}

/** Its run may yet have to take back a job that has failed and is run again, or to list one that has terminated. */
async function isOver(run: SavedRun, job: string): Promise<boolean> {
  const row = await run.storage.backend.read(job)
  if (!row) return !(await hadTerminated(run, job))
  if (!isFinished(row.status)) return false
  const { keepsStart, keepsEffects } = readState(row).head
  return !keepsStart && !keepsEffects
}
