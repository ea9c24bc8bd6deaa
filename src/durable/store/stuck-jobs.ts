import { type Mailbox, readMailbox, readState, type Stuck } from '../format/row.js'
import { listStuckJobs } from '../rows/stuck.js'
import { isOpenRow, type Row, type StoredRow } from './backend.js'
import type { Storage } from './storage.js'

// The attention list shows only runs, so a stuck job puts its uid into its run's mailbox. That is only a hint. The
// job's own row says whether it is still stuck.

type Job = Pick<Row, 'uid' | 'parent'>

/** Why a row is stuck, or else the first of its jobs that is. A run that is under way is not stuck. */
export async function findStuck(storage: Storage, row: StoredRow, mailbox: Mailbox): Promise<Stuck | undefined> {
  if (mailbox.stuck || row.leased) return mailbox.stuck
  for (const uid of mailbox.stuckJobs ?? []) {
    const stuck = stuckOf(await storage.backend.read(uid))
    if (stuck) return stuck
  }
  return undefined
}

export function stuckOf(job: StoredRow | undefined): Stuck | undefined {
  return isOpenRow(job) && !job.leased ? readMailbox(job).stuck : undefined
}

/**
 * Adds a job to its run's list, and returns false if the run is gone. A job that is newly stuck writes even if it is
 * listed already. That changes the revision, so an `unlistJob` that saw the job healthy has to look again.
 */
export async function listJob(storage: Storage, { uid, parent }: Job, isStillStuck = false): Promise<boolean> {
  for (;;) {
    const run = await storage.read(parent)
    if (!run) return false
    if (isStillStuck && listOf(run).includes(uid)) return true
    if (await swapList(storage, run, [...new Set([...listOf(run), uid])])) return true
  }
}

/** Takes a job off its run's list, unless it is stuck, or is running and may get stuck again. */
export async function unlistJob(storage: Storage, { uid, parent }: Job): Promise<void> {
  for (;;) {
    const run = await storage.read(parent)
    if (!run || !listOf(run).includes(uid)) return
    const job = await storage.backend.read(uid)
    if (isOpenRow(job) && (job.leased || stuckOf(job))) return
    const others = listOf(run).filter((other) => other !== uid)
    if (await swapList(storage, run, others)) return
  }
}

function listOf(run: StoredRow): readonly string[] {
  return readMailbox(run).stuckJobs ?? []
}

function swapList(storage: Storage, row: StoredRow, uids: readonly string[]): Promise<boolean> {
  const { format, head } = readState(row)
  return storage.swap(row, listStuckJobs({ row, mailbox: readMailbox(row), format }, head, uids))
}
