import { pagesOf, readMailbox, readState } from '../../format/row.js'
import { afterChange, dropLease, keepJob, markTidied } from '../../rows/changes.js'
import { pageUids } from '../../rows/pages.js'
import { isUntidy } from '../../rows/state.js'
import { isOpenRow, type StoredRow } from '../../store/backend.js'
import { inBatches } from '../../store/pages.js'
import type { Storage } from '../../store/storage.js'
import type { SavedRun } from '../saved/saved-run.js'

// What is left to do when a run or a job has ended: its pages are emptied, and a run's jobs are told that they stand. The row
// keeps a `wakeAt` until then, so that a worker does it if the holder cannot.

/** The holder has one lease's time for it. */
export function tidyTime({ clock, storage }: SavedRun): number {
  return clock.now() + storage.lease
}

export async function tidy(storage: Storage, ended: StoredRow): Promise<void> {
  if (!isUntidy(ended)) return
  const { head } = readState(ended)
  const { openJobs = [] } = head
  const { blanked, next } = pagesOf(head)
  const { pages = 0 } = readMailbox(ended)
  await storage.pages.blank([...pageUids(head, 'journal', blanked, next), ...pageUids(head, 'mailbox', 0, pages)])
  await inBatches(openJobs, (uid) => tellJobItStands(storage, uid))
  // A job may be adding to what the run lists.
  for (let row: StoredRow | undefined = ended; row && isUntidy(row); row = await storage.backend.read(ended.uid)) {
    const latest = readState(row).head
    const isRestarted = latest.id !== head.id
    if (isRestarted || (await storage.swap(row, markTidied(row, latest)))) return
  }
}

/** A worker's part. A row that has ended is also due if a process died while `retryRun` ran its rollbacks. */
export async function tidyLeftOver(storage: Storage, row: StoredRow): Promise<void> {
  const mailbox = readMailbox(row)
  if (mailbox.isHeld) await storage.swap(row, dropLease({ row, mailbox }))
  await tidy(storage, row)
}

async function tellJobItStands(storage: Storage, uid: string): Promise<void> {
  for (;;) {
    const row = await storage.backend.read(uid)
    if (!isOpenRow(row)) return
    const change = keepJob({ row, mailbox: readMailbox(row) })
    if (await storage.swap(row, change)) return tidy(storage, afterChange(row, change))
  }
}
