import { Values } from '../../context/values.js'
import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { nodesOf } from '../../tree/visit.js'
import { seed } from '../format/contexts.js'
import { unlessEmpty } from '../format/omitting.js'
import type { Problems } from '../format/row.js'
import { replaceWith } from '../rows/changes.js'
import { asStored, inPlaceOf, jobUid } from '../rows/new-rows.js'
import { isUntidy } from '../rows/state.js'
import { advance } from '../running/driver/run.js'
import { newRun } from '../running/driver/start.js'
import { tidy } from '../running/driver/tidy.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import { isOpenRow, statusOf } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { inBatches } from '../store/pages.js'

/** Starts a failed or cancelled run again from its params, in the same row and with new keys. */
export async function restart(source: Source, uid: string): Promise<RunResult> {
  const { storage, options } = source
  let old = await SavedRun.get(source, uid)
  requireServices(old.root, options)
  // If another call gets there first, this one gives the result of that restart.
  for (const { id } = old.head; old.head.id === id; old = await SavedRun.get(source, uid)) {
    const { row, head, journal, contexts, root } = old
    await checkRestart(old)
    if (isUntidy(row)) {
      await tidy(storage, row)
      continue
    }
    const params = seed(new Values({ now: 0 }), await contexts.load(journal.start?.params))
    const beginning = inPlaceOf(head, old.mailbox)
    const [fresh, saved] = await newRun(old, root, params, beginning, doubtsAfterRestart(head))
    const sentAt = performance.now()
    if (!(await storage.swap(row, replaceWith(fresh, storage.lease)))) continue
    saved.row = asStored(fresh, row.revision + 1, true, saved.row.updatedAt)
    return (await advance(saved, new Lease(saved, beginning.mailbox, sentAt), { params })).result
  }
  return savedResult(old)
}

/** The old run's failed jobs, such as a refund, can no longer be run again. A person still has to see to them. */
function doubtsAfterRestart({ inDoubt = [], failedJobs = [] }: Problems): readonly string[] | undefined {
  return unlessEmpty([...inDoubt, ...failedJobs.map(({ path }) => path)])
}

async function checkRestart(saved: SavedRun): Promise<void> {
  const { row, head, journal, flow } = saved
  const refuse = (problem: string): never => {
    throw new RunError('cannot_restart', `The run ${row.uid} of ${flow.name} cannot start again: ${problem}.`)
  }
  if (row.status !== 'failure' && row.status !== 'cancelled')
    refuse(`its status is '${statusOf(row)}'. Only a run that has failed or was cancelled can`)
  if (head.rollbackErrors?.length) refuse('a rollback has failed. Finish that first, with retryRun() and no `restart`')
  if (row.leased || (await hasOpenJob(saved)))
    refuse('a rollback or a job is still under way. Try again when it has ended')
  if (!journal.start?.params)
    refuse('its params are not stored, since it began under 1.0 or they did not fit. Call perform() with a new uid')
}

/** A job can outlive its run: it is rolling back by itself, or a handler or a rollback made it. */
async function hasOpenJob({ storage, root, journal, owner }: SavedRun): Promise<boolean> {
  const hasJobs = nodesOf(root, () => true).some(({ kind }) => kind === 'job' || kind === 'handoff')
  const uids = Array.from({ length: hasJobs ? journal.lastEffect : 0 }, (_, index) => jobUid(owner, index + 1))
  return (await inBatches(uids, async (uid) => isOpenRow(await storage.backend.read(uid)))).includes(true)
}
