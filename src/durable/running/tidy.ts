import { type Head, type Mailbox, printMailbox, readMailbox, readState } from '../format/row.js'
import { isFinished, isNever, NEVER, type StoredRow } from '../store/backend.js'
import type { Edit } from '../store/lease.js'
import { inBatches, pageUids } from '../store/pages.js'
import type { Storage } from '../store/storage.js'
import { hasProblems } from './problems.js'
import type { SavedRun } from './saved-run.js'

// What is left to do when a run or a job has ended: its pages are emptied, and a run's jobs are told that they stand. The row
// keeps a `wakeAt` until then, so that a worker does it if the holder cannot.

/** What a head keeps at the end. None of its pages counts any longer. */
export function endedHead({ action, id, run, effect, restarts, pages }: Head, { trace }: SavedRun): Head {
  return { action, id, run, effect, restarts, trace, pages: pages && { ...pages, first: pages.next } }
}

export function endedRow({ clock, storage }: SavedRun, head: Head, { token, attempts, pages, cancel }: Mailbox): Edit {
  const isUntidy = Boolean(head.pages || head.openJobs || pages)
  const wakeAt = isUntidy ? clock.now() + storage.lease : hasProblems(head) ? NEVER : null
  const mailbox = { token, attempts, letters: [], seen: [], pages, cancel, hasProblems: hasProblems(head) || undefined }
  return { wakeAt, mailbox, release: true }
}

export function isUntidy({ status, wakeAt }: StoredRow): boolean {
  return isFinished(status) && wakeAt !== null && !isNever(wakeAt)
}

export async function tidy(storage: Storage, ended: StoredRow): Promise<void> {
  if (!isUntidy(ended)) return
  const { head } = readState(ended)
  const { blanked = 0, next = 0 } = head.pages ?? {}
  await storage.pages.blank([
    ...pageUids(head, 'journal', blanked, next),
    ...pageUids(head, 'mailbox', 0, readMailbox(ended).pages ?? 0),
  ])
  await inBatches(head.openJobs ?? [], (uid) => keepJob(storage, uid))
  // A job may be adding to what the run lists.
  for (let row: StoredRow | undefined = ended; row && isUntidy(row); row = await storage.backend.read(ended.uid)) {
    const latest = readState(row).head
    const change = { status: row.status, mailbox: row.mailbox, wakeAt: hasProblems(latest) ? NEVER : null }
    if (latest.id !== head.id || (await storage.backend.update(row.uid, row.revision, change))) return
  }
}

/** A finished row has a lease only while `retryRun` runs its rollbacks. If that process dies, they stay listed as failed. */
export async function dropLease(storage: Storage, row: StoredRow): Promise<void> {
  const found = readMailbox(row)
  if (!found.isHeld) return
  const mailbox = printMailbox({ ...found, token: found.token + 1, isHeld: undefined })
  await storage.backend.update(row.uid, row.revision, { status: row.status, wakeAt: row.wakeAt, mailbox, lease: 0 })
}

/** A job that has finished and waits for its run can now end. Any other will not wait. */
async function keepJob(storage: Storage, uid: string): Promise<void> {
  for (;;) {
    const row = await storage.backend.read(uid)
    if (!row || isFinished(row.status)) return
    const found = readMailbox(row)
    const isDone = row.status === 'waiting' && !row.leased && !found.isHeld && !found.cancel
    // One with a failed rollback is ended by a worker, which keeps what `retryRun` needs of its journal.
    const isOver = isDone && !found.hasProblems
    const wakeAt = isDone ? (!isOver || readState(row).head.pages ? 0 : null) : row.wakeAt
    const change = {
      status: isOver ? 'success' : row.status,
      mailbox: printMailbox({ ...found, isKept: true }),
      wakeAt,
    } as const
    if (!(await storage.backend.update(uid, row.revision, change))) continue
    return tidy(storage, { ...row, ...change, revision: row.revision + 1 })
  }
}
