import { RunError } from '../../../shared/errors.js'
import type { EffectEntry } from '../../format/entries.js'
import { type Problems, readMailbox, readState } from '../../format/row.js'
import { leaveMark } from '../../rows/changes.js'
import { hasSeen } from '../../signals/mailbox.js'
import { isOpenRow } from '../../store/backend.js'
import { SavedRun } from '../saved/saved-run.js'
import { addToList, listOnce, runOf } from './to-run.js'

// A job that terminates keeps its effects, so a run that takes it back has it in doubt. The job's row says that it has
// terminated. A backend may prune that row before the run's, so the run's mailbox has a mark that says so too.

const markOf = (job: string): string => `${job} terminated`

/** It is the same whoever makes the report, so the run lists the job once. */
const reportIdOf = (job: string): string => `${job} taken back`

/** Must come before the job's end is saved, since its row can be pruned from then on. */
export async function markTerminated(job: SavedRun): Promise<void> {
  const mark = markOf(job.row.uid)
  for (;;) {
    const run = await runOf(job)
    if (!run || run.isFinished) return
    const isMarked = await hasSeen(run, run.mailbox, mark)
    if (isMarked === undefined) continue
    if (isMarked || (await run.storage.swap(run.row, leaveMark(run, mark)))) return
  }
}

/** For a job whose row is gone. The run is read again, since the mark may be newer than what its holder knows. */
export async function hadTerminated(run: SavedRun, job: string): Promise<boolean> {
  for (;;) {
    const row = await run.storage.backend.read(run.row.uid)
    // Only a holder that has lost its lease finds this, and its next write fails.
    if (!isOpenRow(row)) return false
    const latest = new SavedRun(run, row, readState(row), readMailbox(row))
    const isMarked = await hasSeen(latest, latest.mailbox, markOf(job))
    if (isMarked !== undefined) return isMarked
  }
}

/** For a job that its run takes back. Returns what the job has to list itself, because its run is gone. */
export async function listTerminatedJob(job: SavedRun): Promise<Problems> {
  const path = job.pathTo(job.place)
  const unlisted = await listOnce(job, { inDoubt: [path] }, reportIdOf(job.row.uid))
  job.report(keptEffectsError(job.row.parent as string, path))
  return unlisted
}

/** The same for a job whose row is gone. */
export async function listPrunedJob(run: SavedRun, job: string): Promise<void> {
  const { uid } = run.row
  const { address } = [...run.journal.effects.values()].find((effect) => effect.job === job) as EffectEntry
  const path = run.pathTo(address)
  let latest = await SavedRun.find(run, uid)
  while (latest && !(await addToList(latest, reportIdOf(job), { inDoubt: [path] }))) {
    latest = await SavedRun.find(run, uid)
  }
  run.report(keptEffectsError(uid, path))
}

function keptEffectsError(run: string, path: string): RunError {
  const problem = `The run ${run} cannot roll back the job \`${path}\`, which has terminated and keeps its effects.`
  return new RunError('in_doubt', `${problem} Undo them by hand. A job that fails or cancels rolls back by itself.`)
}
