import type { Mailbox } from '../format/row.js'
import { isFinished, isNever, type Row, type StoredRow } from '../store/backend.js'
import { type Backoff, DEFAULT_BACKOFF } from './backoff.js'

/** A row, and its mailbox as it was read. */
export interface ReadRow {
  readonly row: StoredRow
  readonly mailbox: Mailbox
}

/** Where a row stands. It is not stored: `stateOf` derives it from the status, the lease, `wakeAt` and the mailbox. */
export type RowState = keyof typeof STATES

/** `isIdle`: a call that brings it work may take it. `isDue`: it has work already, which no process is doing. */
export const STATES = {
  ended: { isIdle: false, isDue: false },
  /** A process has the lease. */
  held: { isIdle: false, isDue: false },
  /** It keeps killing its process. It is left to a worker, which can give it up, or to a person. */
  crashing: { isIdle: false, isDue: false },
  /** A worker handed it back between two attempts of a step, and the next attempt is not due. */
  resting: { isIdle: false, isDue: false },
  /** Its values could not be saved or fetched, or a flow has refused it. A call may try again, and a worker from `wakeAt` on. */
  stuck: { isIdle: true, isDue: true },
  /** Its timer has run out, or its last holder crashed or met a fault. */
  due: { isIdle: true, isDue: true },
  /** For a signal or a time. A job waits for the end of its run. */
  waiting: { isIdle: true, isDue: false },
} as const

export function stateOf({ row, mailbox }: ReadRow, now: number): RowState {
  if (isFinished(row.status)) return 'ended'
  if (row.leased) return 'held'
  if (mailbox.stuck?.code === 'keeps_crashing' || crashesOf(mailbox) >= DEFAULT_BACKOFF.attempts) return 'crashing'
  if (mailbox.isResting && (row.wakeAt ?? 0) > now) return 'resting'
  if (!hasWorkLeft(row, mailbox) && (row.wakeAt ?? Infinity) > now) return 'waiting'
  return mailbox.stuck ? 'stuck' : 'due'
}

/** Whether its last holder let go, or was lost, before it came to a pause. */
function hasWorkLeft({ status }: Row, { attempts, isHeld }: Mailbox): boolean {
  return status === 'running' || attempts > 0 || isHeld === true
}

/** Whether steps may have run since its last position. Format 1 has no flag for that. */
export function wasInterrupted({ row, mailbox }: ReadRow, format: number): boolean {
  if (mailbox.isHeld || mailbox.isInterrupted) return true
  return format === 1 && hasWorkLeft(row, mailbox)
}

/** How many holders in a row have crashed, for a row that is not leased. */
export function crashesOf({ crashes = 0, isHeld = false }: Mailbox): number {
  return crashes + Number(isHeld)
}

/** Whether the crashes must be the row's own fault: there were enough, and the last process had no other work. */
export function keepsCrashing(mailbox: Mailbox, { attempts }: Backoff): boolean {
  return mailbox.isAlone === true && crashesOf(mailbox) >= attempts
}

/** Whether it is stuck, and no worker will try it again. A far deadline has such a `wakeAt` too, and a refusal leaves that. */
export function waitsForPerson({ row, mailbox: { stuck } }: ReadRow): boolean {
  return stuck !== undefined && stuck.code !== 'flow_changed' && isNever(row.wakeAt)
}

/** Whether it is a job that its run may list as stuck. */
export function mayBeOnItsRun({ row, mailbox }: ReadRow): boolean {
  return row.parent !== null && (mailbox.stuck !== undefined || mailbox.wasStuck === true)
}

/** Whether a row has ended, and still has pages to empty or jobs to tell. */
export function isUntidy({ status, wakeAt }: Row): boolean {
  return isFinished(status) && wakeAt !== null && !isNever(wakeAt)
}

/** Whether a run that has this status has taken back its steps and its jobs. */
export function hasRolledBack(status: Row['status']): boolean {
  return status === 'failure' || status === 'cancelled'
}

/** Whether a job has finished, and only waits to hear whether its run rolls it back. */
export function awaitsItsRun({ row, mailbox }: ReadRow): boolean {
  return row.status === 'waiting' && !row.leased && !mailbox.isHeld && !mailbox.cancel
}

/** Whether the next job of `.afterSuccess` has to wait for this one. One that is stuck must not keep the others from running. */
export function holdsUpNext({ row, mailbox }: ReadRow): boolean {
  return !isFinished(row.status) && mailbox.stuck === undefined
}

/** Whether a cancel is in the mailbox, or a signal that the earlier one did not have. */
export function hasNews(mailbox: Mailbox, earlier: Mailbox): boolean {
  const countOf = ({ letters, pages = 0 }: Mailbox): string => `${letters.length} ${pages}`
  return mailbox.cancel === true || countOf(mailbox) !== countOf(earlier)
}
