import { Values } from '../../context/values.js'
import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { nodesOf } from '../../tree/visit.js'
import { seed } from '../format/contexts.js'
import { advance } from '../running/advance.js'
import { jobUid } from '../running/job-rows.js'
import { savedResult } from '../running/saved-result.js'
import { SavedRun, type Source } from '../running/saved-run.js'
import { AT_ONCE, newRun } from '../running/start.js'
import { isUntidy, tidy } from '../running/tidy.js'
import { isFinished, statusOf } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { inBatches } from '../store/pages.js'

/** Starts a failed or cancelled run again from its params, in the same row and with new keys. */
export async function restart(source: Source, uid: string): Promise<RunResult> {
  const { storage, options } = source
  let old = await SavedRun.get(source, uid)
  requireServices(old.root, options)
  // If another call gets there first, this one gives the result of that restart.
  for (const { id } = old.head; old.head.id === id; old = await SavedRun.get(source, uid)) {
    const { row, head, history, contexts, root } = old
    await checkRestart(old)
    if (isUntidy(row)) {
      await tidy(storage, row)
      continue
    }
    const params = seed(new Values({ now: 0 }), await contexts.load(history.start?.params))
    const taken = { ...AT_ONCE.mailbox, token: old.mailbox.token + 1, hasProblems: head.inDoubt && true }
    const [{ status, state, mailbox, wakeAt }, saved] = await newRun(old, root, params, {
      ...AT_ONCE,
      mailbox: taken,
      head: { restarts: (head.restarts ?? 0) + 1, trace: head.trace },
      inDoubt: head.inDoubt,
    })
    const sentAt = performance.now()
    if (!(await storage.backend.update(uid, row.revision, { status, state, mailbox, wakeAt, lease: storage.lease })))
      continue
    saved.row = { ...saved.row, revision: row.revision + 1 }
    return (await advance(saved, new Lease(saved, taken, sentAt), { params }))[0]
  }
  return savedResult(old)
}

async function checkRestart(saved: SavedRun): Promise<void> {
  const { row, head, history, flow } = saved
  const refuse = (problem: string): never => {
    throw new RunError('cannot_restart', `The run ${row.uid} of ${flow.name} cannot start again: ${problem}.`)
  }
  if (row.status !== 'failure' && row.status !== 'cancelled')
    refuse(`its status is '${statusOf(row)}'. Only a run that has failed or was cancelled can`)
  if (head.rollbackErrors?.length) refuse('a rollback has failed. Finish that first, with retryRun() and no `restart`')
  if (row.leased || (await hasOpenJob(saved)))
    refuse('a rollback or a job is still under way. Try again when it has ended')
  if (!history.start?.params)
    refuse('its params are not stored, since it began under 1.0 or they did not fit. Call perform() with a new uid')
}

/** A job can outlive its run: it is rolling back by itself, or a handler or a rollback made it. */
async function hasOpenJob({ storage, root, history, owner }: SavedRun): Promise<boolean> {
  const hasJobs = nodesOf(root, () => true).some(({ kind }) => kind === 'job' || kind === 'handoff')
  const uids = Array.from({ length: hasJobs ? history.lastEffect : 0 }, (_, index) => jobUid(owner, index + 1))
  const isOpen = async (uid: string): Promise<boolean> => {
    const job = await storage.backend.read(uid)
    return job !== undefined && !isFinished(job.status)
  }
  return (await inBatches(uids, isOpen)).includes(true)
}
