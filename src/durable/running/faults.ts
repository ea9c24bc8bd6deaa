import { RunError } from '../../shared/errors.js'
import { type Mailbox, printMailbox } from '../format/row.js'
import { NEVER } from '../store/backend.js'
import { crashesOf, type Edit } from '../store/lease.js'
import { type Backoff, delayAfter, isOwnFault } from './backoff.js'
import { flagOf } from './problems.js'
import type { SavedRun } from './saved-run.js'
import type { Session } from './session.js'
import { WorkerStopped } from './slot.js'

/**
 * Gives the row back after a fault, for a later try. If the fault lies in the values, repeating the steps cannot help, and
 * the run is stuck. If this write fails too, the lease runs out by itself.
 */
export async function giveBack(session: Session, fault: unknown, backoff: Backoff, withdraw?: string): Promise<void> {
  const { saved, writer, lease, inbox } = session
  const stuck = isOwnFault(fault) ? { code: fault.code, message: fault.message } : undefined
  // A step that was being tried again may be saved as in doubt, if its new start was not.
  const isUncertain = [...saved.history.effects.values()].some((effect) => effect.isUncertain)
  const editOf = (found: Mailbox): Edit => {
    const attempts = found.attempts || 1
    const isInterrupted = found.isInterrupted || session.hasRunCode || undefined
    const hasProblems = found.hasProblems || (saved.row.parent ? undefined : isUncertain || flagOf(saved, inbox, found))
    const mailbox = { ...found, attempts, isInterrupted, hasProblems, stuck }
    if (fault instanceof WorkerStopped) return handedBack(saved, mailbox, fault.until)
    // A cancel does not need what could not be saved.
    const later = stuck && !found.cancel ? NEVER : saved.clock.now() + (stuck ? 0 : delayAfter(attempts, backoff))
    const id = withdraw ?? (stuck && saved.mailbox.setAside?.id)
    if (id === undefined || !canWithdraw(session)) return { mailbox, wakeAt: later }
    const without = inbox.without(mailbox, new Set([id]))
    if (stuck) {
      const setAside = inbox.sent(mailbox).find((one) => one.id === id)
      return { mailbox: { ...without, setAside }, wakeAt: later }
    }
    // The run is then as it was, unless it had other work or has been sent some.
    const isAsBefore = !saved.isDue && !found.cancel && sentTo(without) === sentTo(saved.mailbox)
    return isAsBefore ? { mailbox: { ...without, attempts: 0 } } : { mailbox: without, wakeAt: later }
  }
  if (lease.isDropped) return
  await writer.release(editOf).catch(() => {})
  if (stuck && !saved.mailbox.stuck) saved.report(fault)
}

/** It costs no attempt, and is due again at once unless it was resting. */
function handedBack({ row, clock }: SavedRun, mailbox: Mailbox, until: number | undefined): Edit {
  const isResting = until !== undefined || undefined
  return {
    status: row.parent ? undefined : 'running',
    mailbox: { ...mailbox, attempts: mailbox.attempts - 1, isResting },
    wakeAt: isResting && !mailbox.cancel ? until : clock.now(),
  }
}

/** Not if the journal says what came of the signal. */
function canWithdraw({ saved, inbox, savesSteps, writer }: Session): boolean {
  return !saved.history.stop && inbox.savedVersion === 0 && !(savesSteps && (writer.hasWritten || !writer.isSaved))
}

/** It changes with each signal that comes. */
export function sentTo({ letters, pages = 0 }: Mailbox): string {
  return `${letters.length} ${pages}`
}

/** Whether a row has taken down so many processes, the last with no other work in it, that the fault must be its own. */
export function keepsCrashing(mailbox: Mailbox, { attempts }: Backoff): boolean {
  return mailbox.isAlone === true && crashesOf(mailbox) >= attempts
}

/** Does nothing if the row has changed since it was read. */
export async function giveUpOn({ storage, row, mailbox, format, flow, report }: SavedRun): Promise<void> {
  const advice =
    'Mend the step that ends the process, or that holds it past its lease. Then call retryRun(), or cancel the run.'
  const message = `The run ${row.uid} of ${flow.name} has lost its process ${crashesOf(mailbox)} times in a row, and is given up. ${advice}`
  const stuck = { code: 'keeps_crashing', message }
  const left = {
    ...mailbox,
    token: mailbox.token + 1,
    isHeld: undefined,
    isAlone: undefined,
    isInterrupted: true,
    stuck,
  }
  const change = { status: row.status, mailbox: printMailbox(left, format), wakeAt: NEVER, lease: 0 }
  if (await storage.backend.update(row.uid, row.revision, change)) report(new RunError(stuck.code, message))
}

/** A cancel is work of another kind, and gets attempts of its own. */
export function withCancel(mailbox: Mailbox): Mailbox {
  const isNew = !mailbox.cancel || mailbox.stuck
  return { ...mailbox, cancel: true, ...(isNew && { crashes: undefined, isAlone: undefined }) }
}
