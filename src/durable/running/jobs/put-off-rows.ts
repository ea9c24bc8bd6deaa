// Each step of `.afterSuccess` becomes a job in the write that saves the success. So no cancel or crash can come between
// the two. Each row names the next, and the one that it follows.
import { RunError } from '../../../shared/errors.js'
import type { EffectEntry } from '../../format/entries.js'
import { jobRow, jobUid } from '../../rows/new-rows.js'
import type { Row } from '../../store/backend.js'
import type { Accounts } from '../accounts/accounts.js'
import { startOfJob } from './launching.js'

/** The rows of the steps that a run, or one of these jobs, has put off. There are none unless it has succeeded. */
export async function putOffRows({ session, records }: Accounts): Promise<Row[]> {
  const { saved, base } = session
  const { owner, clock, storage } = saved
  const pending = base.strand.ok ? records.entriesOf(base.strand.undos).filter(isPutOff) : []
  if (pending.length === 0) return []
  await records.saveLeftOut(isPutOff).catch(saved.report)
  const isInFlow = ({ address }: EffectEntry): boolean => {
    const isFound = typeof saved.outline.routeTo(address, ['afterSuccess']) !== 'string'
    if (!isFound) saved.report(lostStep(saved.pathTo(address), owner.parent ?? owner.uid))
    return isFound
  }
  const steps = pending.filter(isInFlow)
  const uids = [owner.uid, ...steps.map(({ n }) => jobUid(owner, n)), saved.head.next]
  // This process runs them, and has one lease's time before a worker would.
  const dueAt = clock.now() + storage.lease
  return steps.map((step, index) => {
    const { head, entries } = startOfJob(saved, step)
    return jobRow(owner, { ...head, follows: uids[index], next: uids[index + 2] }, entries, true, dueAt)
  })
}

function isPutOff({ by }: EffectEntry): boolean {
  return by === 'afterSuccess'
}

function lostStep(path: string, uid: string): RunError {
  const problem = `The run ${uid} has succeeded, and its step \`${path}\` is no longer in the flow.`
  return new RunError('flow_changed', `${problem} If that step is still wanted, do its work by hand.`)
}
