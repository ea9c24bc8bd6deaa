import { RunError } from '../../../shared/errors.js'
import type { Mailbox } from '../../format/row.js'
import type { Backoff } from '../../rows/backoff.js'
import { backOff, getStuck, giveUp, handBack, type RowEdit, waitAsBefore, withFault } from '../../rows/changes.js'
import { crashesOf, hasNews } from '../../rows/state.js'
import { mayListProblems } from '../problems/lists.js'
import type { SavedRun } from '../saved/saved-run.js'
import { isLasting, WorkerStopped } from '../session/faults.js'
import type { Session } from '../session/session.js'

export interface FaultOptions {
  readonly backoff: Backoff
  /** The id of a signal to take back, so that the caller can simply send it again. */
  readonly withdraw?: string
}

/** Gives the row back after a fault, for a later try. If this write fails too, the lease runs out by itself. */
export async function giveBack(session: Session, fault: unknown, options: FaultOptions): Promise<void> {
  const { saved, writer, lease } = session
  if (lease.isDropped) return
  await writer.release((found) => editAfter(session, fault, found, options)).catch(() => {})
  if (isLasting(fault) && !saved.mailbox.stuck) saved.report(fault)
}

function editAfter(session: Session, fault: unknown, found: Mailbox, { backoff, withdraw }: FaultOptions): RowEdit {
  const { saved, inbox, hasRunCode } = session
  const now = saved.clock.now()
  const stuck = isLasting(fault) ? { code: fault.code, message: fault.message } : undefined
  const mailbox = withFault(found, { hasRunCode, hasProblems: mayListProblems(session, found), stuck })
  if (fault instanceof WorkerStopped) return handBack(saved.row, mailbox, now, fault.until)
  if (stuck) {
    const id = withdraw ?? saved.mailbox.setAside?.id
    if (!canWithdraw(session, id)) return getStuck(mailbox, now)
    return getStuck(inbox.without(mailbox, id), now, inbox.find(mailbox, id))
  }
  if (!canWithdraw(session, withdraw)) return backOff(mailbox, now, backoff)
  const without = inbox.without(mailbox, withdraw)
  const hasOtherWork = saved.isDue || hasNews(without, saved.mailbox)
  return hasOtherWork ? backOff(without, now, backoff) : waitAsBefore(without)
}

/** A signal can be taken back only while nothing that came of it is in the journal. */
function canWithdraw({ saved, inbox, savesSteps, writer }: Session, id: string | undefined): id is string {
  if (id === undefined || saved.journal.stop || inbox.savedVersion > 0) return false
  return !savesSteps || (writer.isSaved && !writer.hasWritten)
}

/** Leaves a run that keeps killing its process for a person. It does nothing if the row has changed since it was read. */
export async function giveUpOn(saved: SavedRun): Promise<void> {
  const { storage, row, mailbox, flow } = saved
  const advice =
    'Mend the step that ends the process, or that holds it past its lease. Then call retryRun(), or cancel the run.'
  const message = `The run ${row.uid} of ${flow.name} has lost its process ${crashesOf(mailbox)} times in a row, and is given up. ${advice}`
  const code = 'keeps_crashing'
  if (await storage.swap(row, giveUp(saved, { code, message }))) saved.report(new RunError(code, message))
}
