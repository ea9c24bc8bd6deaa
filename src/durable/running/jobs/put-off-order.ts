import { readMailbox, readState } from '../../format/row.js'
import { holdsUpNext } from '../../rows/state.js'
import { isFinished } from '../../store/backend.js'
import type { Storage } from '../../store/storage.js'
import type { SavedRun } from '../saved/saved-run.js'

/** Whether it is a job of `.afterSuccess` that has to wait for an earlier one. */
export async function isBeforeItsTurn({ row, head, storage }: SavedRun): Promise<boolean> {
  // The one that it follows may have put steps off in its turn, and those come in between.
  for (let uid = await lastUnstuck(storage, head.follows); uid !== undefined && uid !== row.uid; ) {
    const earlier = await storage.backend.read(uid)
    if (!earlier) return false
    if (holdsUpNext({ row: earlier, mailbox: readMailbox(earlier) })) return true
    uid = readState(earlier).head.next
  }
  return false
}

/** A job can get stuck before its turn, so it does not show that those before it are over. */
async function lastUnstuck({ backend }: Storage, from: string | undefined): Promise<string | undefined> {
  for (let uid = from; uid !== undefined; ) {
    const row = await backend.read(uid)
    if (!row || isFinished(row.status) || readMailbox(row).stuck === undefined) return uid
    uid = readState(row).head.follows
  }
  return undefined
}
