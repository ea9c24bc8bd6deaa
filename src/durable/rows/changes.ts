import type { Status } from '../../interpreter/ports/durable.js'
import { extended } from '../../shared/values.js'
import { unlessFalse } from '../format/omitting.js'
import {
  FORMAT,
  type Head,
  hasProblems,
  type Mailbox,
  type Problems,
  printMailbox,
  printState,
  type QueuedSignal,
  readMailbox,
  readState,
  type WaitState,
} from '../format/row.js'
import { type Change, isFinished, LAST_TIME, NEVER, type Row, type StoredRow } from '../store/backend.js'
import { type Backoff, delayAfter } from './backoff.js'
import { packMailbox, withSignal } from './mailboxes.js'
import type { Owner } from './pages.js'
import { awaitsItsRun, crashesOf, hasNews, isUntidy, mayBeOnItsRun, type ReadRow, waitsForPerson } from './state.js'

// Every change to a stored row, as a pure function. A holder's is a `RowEdit`, which `Lease.write` makes again if the
// mailbox has changed meanwhile. Anyone else's is a `Change`, which `Storage.swap` makes only if the row is as it was read.

/** What a holder changes in its row. What is left out stays, and the lease is renewed unless it is released. */
export interface RowEdit extends Partial<Omit<Change, 'mailbox' | 'lease'>> {
  readonly mailbox?: Mailbox
  readonly release?: boolean
}

/** A row, with what it takes to write its mailbox. */
export interface OwnedRow {
  readonly row: StoredRow
  readonly owner: Owner
  readonly format: number
}

/** A change, and the row as its holder knows it once that is made. */
export interface HeldRow extends ReadRow {
  readonly change: Change
  readonly format: number
}

// Taking a row, and holding it

export function take({ row, owner, format }: OwnedRow, found: Mailbox, lease: number, isAlone: boolean): HeldRow {
  const taken = extended(found, {
    token: found.token + 1,
    // Taking over from a holder that crashed counts as a crash, and not as an attempt.
    attempts: found.isHeld ? Math.max(found.attempts, 1) : found.attempts + 1,
    crashes: crashesOf(found) || undefined,
    isHeld: true,
    isInterrupted: found.isInterrupted || found.isHeld,
    isAlone: unlessFalse(isAlone),
    stuck: undefined,
    wasStuck: unlessFalse(mayBeOnItsRun({ row, mailbox: found })),
    letters: found.setAside ? [found.setAside, ...found.letters] : found.letters,
    setAside: undefined,
    isResting: undefined,
  })
  const { mailbox, text, pages } = packMailbox(owner, format, taken)
  const change = { status: row.status, wakeAt: row.wakeAt, mailbox: text, lease, jobs: pages }
  return { change, row: { ...row, revision: row.revision + 1 }, mailbox, format }
}

/** Makes a holder's edit into a change. Writing a state brings the row to today's format. */
export function applyEdit(held: OwnedRow & ReadRow, edit: RowEdit, lease: number): HeldRow {
  const { row, owner } = held
  const {
    state,
    release,
    status = row.status,
    wakeAt: time = row.wakeAt,
    jobs = [],
    mailbox: given = held.mailbox,
  } = edit
  const format = state === undefined ? held.format : FORMAT
  const edited = release ? extended(given, { isHeld: undefined, isAlone: undefined, crashes: undefined }) : given
  const { mailbox, text, pages } = packMailbox(owner, format, edited)
  const wakeAt = time && Math.ceil(time)
  const change = { status, wakeAt, mailbox: text, lease: release ? 0 : lease, jobs: [...jobs, ...pages] }
  return {
    change: state === undefined ? change : extended(change, { state }),
    row: { ...row, status, wakeAt, mailbox: text, state: state ?? row.state, revision: row.revision + 1 },
    mailbox,
    format,
  }
}

export function renew(): RowEdit {
  return {}
}

/** The run has got further than any pass before, so the crashes of those no longer count against it. */
export function withProgress(mailbox: Mailbox): Mailbox {
  return extended(mailbox, { crashes: undefined })
}

/** The journal as one save leaves it. */
export interface Appended {
  readonly state: string
  readonly pages: readonly Row[]
  readonly hasStopped: boolean
}

/** Adds a journal to another edit. A run that has stopped no longer waits. */
export function append(edit: RowEdit, found: Mailbox, { state, pages, hasStopped }: Appended): RowEdit {
  const { mailbox = found, jobs = [] } = edit
  return { status: hasStopped ? 'running' : undefined, ...edit, mailbox, state, jobs: [...jobs, ...pages] }
}

// Pausing

export interface Position {
  /** A checkpoint has none. */
  readonly wait: WaitState | undefined
  readonly jobs: readonly Row[]
  readonly hasProblems: boolean
  /** There is nothing to do until a signal or a time comes, so the holder lets go. */
  readonly pauses: boolean
}

/** The run has come to a wait or a checkpoint. `mailbox` is without the signals that it has used. */
export function reachPosition(mailbox: Mailbox, { wait, jobs, hasProblems, pauses }: Position): RowEdit {
  const { deadline = Infinity, remindAt = Infinity } = wait ?? {}
  const time = Math.min(deadline, remindAt)
  return {
    jobs,
    status: wait ? 'waiting' : 'running',
    wakeAt: time <= LAST_TIME ? time : null,
    mailbox: extended(mailbox, {
      attempts: 0,
      isInterrupted: undefined,
      hasProblems: unlessFalse(hasProblems),
      codecFaults: undefined,
      // Another version of the flow may have refused it while this holder was stalled.
      stuck: undefined,
    }),
    release: pauses,
  }
}

// Giving a row back after a fault

export interface FaultFacts extends Pick<Mailbox, 'stuck' | 'codecFaults'> {
  readonly hasRunCode: boolean
  readonly hasProblems: boolean
}

/** The mailbox that the edits below start from. */
export function withFault(found: Mailbox, { hasRunCode, hasProblems, stuck, codecFaults }: FaultFacts): Mailbox {
  return extended(found, {
    attempts: Math.max(found.attempts, 1),
    isInterrupted: unlessFalse(found.isInterrupted || hasRunCode),
    hasProblems: unlessFalse(found.hasProblems || hasProblems),
    // Another version of the flow may have refused it while this holder was stalled.
    stuck: stuck ?? found.stuck,
    codecFaults: codecFaults ?? found.codecFaults,
  })
}

/** Its worker is stopping. That costs no attempt, and it is due again at once unless it was resting. */
export function handBack(row: Row, mailbox: Mailbox, now: number, restsUntil: number | undefined): RowEdit {
  const isResting = restsUntil !== undefined
  return {
    status: row.parent ? undefined : 'running',
    mailbox: extended(mailbox, { attempts: mailbox.attempts - 1, isResting: unlessFalse(isResting) }),
    wakeAt: isResting && !mailbox.cancel ? restsUntil : now,
    release: true,
  }
}

/** The fault may pass, so a worker tries again later. */
export function backOff(mailbox: Mailbox, now: number, backoff: Backoff): RowEdit {
  return { mailbox, wakeAt: now + delayAfter(mailbox.attempts, backoff), release: true }
}

/** The fault lies in the values. It waits for a person, unless it has a cancel, which does not need those values. */
export function getStuck(mailbox: Mailbox, now: number, setAside?: QueuedSignal): RowEdit {
  return { mailbox: extended(mailbox, { setAside }), wakeAt: mailbox.cancel ? now : NEVER, release: true }
}

/** The signal that it was taken for has been withdrawn, and it has no other work. */
export function waitAsBefore(mailbox: Mailbox): RowEdit {
  return { mailbox: { ...mailbox, attempts: 0 }, release: true }
}

/** A run that keeps killing its process waits for a person. The new token fences off a holder that is only slow. */
export function giveUp({ row, mailbox, format }: OwnedRow & ReadRow, stuck: Mailbox['stuck']): Change {
  const left = { ...withoutHolder(mailbox), isAlone: undefined, isInterrupted: true, stuck }
  return { status: row.status, mailbox: printMailbox(left, format), wakeAt: NEVER, lease: 0 }
}

/** For a row that a worker cannot open, so its mailbox stays as the text that it is. */
export function putOff({ status, mailbox }: Pick<Row, 'status' | 'mailbox'>, until: number): Change {
  return { status, mailbox, wakeAt: until, lease: 0 }
}

// Signals and cancels

/** Writes the mailbox, and leaves the lease alone. */
export function post({ row, owner, format }: OwnedRow, mailbox: Mailbox, wakeAt = row.wakeAt): Change {
  const { text, pages } = packMailbox(owner, format, mailbox)
  return { status: row.status, wakeAt, mailbox: text, jobs: pages }
}

/** A cancel is work of another kind, so earlier crashes do not count against it. */
export function withCancel(mailbox: Mailbox): Mailbox {
  const isRepeat = mailbox.cancel && !mailbox.stuck
  return isRepeat ? mailbox : extended(mailbox, { cancel: true, crashes: undefined, isAlone: undefined })
}

// Ending

/** What a head keeps at the end. None of its pages counts any longer. */
export function endedHead(head: Head, trace: string | undefined): Head {
  const { action, id, run, effect, restarts, barsOldReaders, pages } = head
  return { action, id, run, effect, restarts, barsOldReaders, trace, pages: pages && { ...pages, first: pages.next } }
}

/** Once a row has ended, version 1.1 can misread only what `retryRun` runs again. */
function barsOldReadersAtEnd({ barsOldReaders, rollbackErrors, keepsRollbacks, keepsStart }: Head): boolean {
  // In running a failed job's rollbacks again, it would drop what the job starts from.
  if (keepsRollbacks && keepsStart) return true
  return Boolean(barsOldReaders && (rollbackErrors || keepsRollbacks || keepsStart))
}

export interface Ending {
  readonly status: Status
  readonly head: Head
  readonly entries: readonly string[]
  readonly jobs?: readonly Row[]
  /** When a worker should tidy up, if the holder has not by then. */
  readonly tidyAt: number
}

export function end(
  { token, attempts, pages, cancel, isWaived, stuckJobs }: Mailbox,
  { status, head, entries, jobs, tidyAt }: Ending,
): RowEdit {
  const needsTidying = Boolean(head.pages || head.openJobs || pages)
  const mailbox = {
    token,
    attempts,
    letters: [],
    seen: [],
    pages,
    cancel,
    hasProblems: unlessFalse(hasProblems(head)),
    isWaived,
    stuckJobs,
  }
  return {
    status,
    state: printState(extended(head, { barsOldReaders: unlessFalse(barsOldReadersAtEnd(head)) }), entries),
    jobs,
    mailbox,
    wakeAt: needsTidying ? tidyAt : wakeAtOfEnded(head, mailbox),
    release: true,
  }
}

export function markTidied(row: Row, head: Head): Change {
  return { status: row.status, mailbox: row.mailbox, wakeAt: wakeAtOfEnded(head, readMailbox(row)) }
}

/** A `wakeAt` keeps a row that needs a person from being pruned. */
export function wakeAtOfEnded(problems: Problems, { stuckJobs }: Mailbox): number | null {
  return hasProblems(problems) || stuckJobs ? NEVER : null
}

export const EMPTY_PAGE: Change = { status: 'success', state: '[]', mailbox: '{}', wakeAt: null }

// Jobs

/** A job has to wait, for its run or for the store. That costs it no attempt. */
export function standBack(mailbox: Mailbox, attempt: number, until: number): RowEdit {
  return { mailbox: { ...mailbox, attempts: attempt - 1 }, wakeAt: until, release: true }
}

/** An attempt at a job has thrown. A cancel does not wait for the next. */
export function retryJobLater(mailbox: Mailbox, attempt: number, now: number, backoff: Backoff): RowEdit {
  const wakeAt = mailbox.cancel ? now : now + delayAfter(attempt, backoff)
  return { mailbox: extended(mailbox, { attempts: attempt, codecFaults: undefined }), wakeAt, release: true }
}

/** A job has finished, and keeps its rollbacks until its run ends. */
export function awaitRun(mailbox: Mailbox, hasFailedRollbacks: boolean): RowEdit {
  const flagged = extended(mailbox, { hasProblems: unlessFalse(hasFailedRollbacks), codecFaults: undefined })
  return { status: 'waiting', wakeAt: null, mailbox: flagged, release: true }
}

/** Its run has ended, and will not roll it back. One that only waited for that ends here. */
export function keepJob({ row, mailbox }: ReadRow): Change {
  const kept = printMailbox(extended(mailbox, { isKept: true }))
  if (!awaitsItsRun({ row, mailbox })) return { status: row.status, mailbox: kept, wakeAt: row.wakeAt }
  // A worker ends one that has a failed rollback, and keeps what `retryRun` needs of its journal.
  if (mailbox.hasProblems) return { status: row.status, mailbox: kept, wakeAt: 0 }
  return { status: 'success', mailbox: kept, wakeAt: readState(row).head.pages ? 0 : null }
}

/** No process has ever taken it, so it has nothing to roll back. */
export function cancelUnstartedJob(mailbox: Mailbox): Change {
  return { status: 'cancelled', mailbox: printMailbox(mailbox), wakeAt: null }
}

/** It is due from here on, so a worker rolls it back if the process that cancels it cannot. */
export function cancelStartedJob(job: OwnedRow & ReadRow): Change {
  return post(
    job,
    extended(withCancel(job.mailbox), { stuck: undefined, wasStuck: unlessFalse(mayBeOnItsRun(job)) }),
    0,
  )
}

/** For taking a job that has finished. A holder that has yet to let go runs none of its code, and has not crashed. */
export function withCancelOfFinishedJob(mailbox: Mailbox): Mailbox {
  return extended(withCancel(mailbox), { isHeld: undefined })
}

/** A job's answer makes its run due, unless that waits for a person. */
export function answerRun(run: OwnedRow & ReadRow, answer: QueuedSignal): Change {
  return post(run, withSignal(run.mailbox, answer, true), waitsForPerson(run) ? NEVER : Math.floor(answer.at))
}

/** A run that has not ended gets its job's problems as a signal that no wait listens for. */
export function sendProblems(run: OwnedRow & ReadRow, letter: QueuedSignal, hasProblems: boolean): Change {
  return post(run, withSignal(extended(run.mailbox, { hasProblems: unlessFalse(hasProblems) }), letter, true))
}

/** A mark is an id among those that the run has seen, with no signal. It lasts until the run ends. */
export function leaveMark(run: OwnedRow & ReadRow, mark: string): Change {
  return post(run, { ...run.mailbox, seen: [...run.mailbox.seen, mark] })
}

// What an operator does

/** For taking a stuck run. */
export function withFreshAttempts(mailbox: Mailbox): Mailbox {
  return extended(mailbox, { attempts: 0, crashes: undefined })
}

/** For taking a row that has ended, whose pages have been emptied. */
export function withoutPages(mailbox: Mailbox): Mailbox {
  return extended(mailbox, { pages: undefined })
}

/** A failed rollback of a row that has ended has been run again. */
export function saveRedoOfEnded(
  mailbox: Mailbox,
  head: Head,
  entries: readonly string[],
  jobs: readonly Row[],
): RowEdit {
  return extended(saveRedo(mailbox, hasProblems(head), jobs), {
    state: printState(head, entries),
    wakeAt: wakeAtOfEnded(head, mailbox),
  })
}

/** A failed rollback has been run again. */
export function saveRedo(mailbox: Mailbox, hasProblems: boolean, jobs: readonly Row[]): RowEdit {
  return { jobs, mailbox: extended(mailbox, { hasProblems: unlessFalse(hasProblems) }) }
}

/** Running rollbacks again costs no attempt. A signal or a cancel that came meanwhile makes the run due. */
export function releaseAfterRedo(mailbox: Mailbox, before: ReadRow, now: number): RowEdit {
  const isDue = !isFinished(before.row.status) && hasNews(mailbox, before.mailbox)
  return { mailbox: { ...mailbox, attempts: before.mailbox.attempts }, wakeAt: isDue ? now : undefined, release: true }
}

/** For a row that has ended, whose holder died while it ran rollbacks again. They stay listed as failed. */
export function dropLease({ row, mailbox }: ReadRow): Change {
  return { status: row.status, wakeAt: row.wakeAt, mailbox: printMailbox(withoutHolder(mailbox)), lease: 0 }
}

/** Gives a run that has ended a head with other problems, or none. */
export function relist({ row, mailbox }: ReadRow, head: Head, entries: readonly string[]): Change {
  return {
    status: row.status,
    state: printState(head, entries),
    mailbox: printMailbox(extended(mailbox, { hasProblems: unlessFalse(hasProblems(head)) })),
    wakeAt: isUntidy(row) ? row.wakeAt : wakeAtOfEnded(head, mailbox),
  }
}

/** Puts a new run in the row of one that has ended. */
export function replaceWith({ status, state, mailbox, wakeAt }: Row, lease: number): Change {
  return { status, state, mailbox, wakeAt, lease }
}

export function withoutHolder(mailbox: Mailbox): Mailbox {
  return extended(mailbox, { token: mailbox.token + 1, isHeld: undefined })
}

/** A row as it is once a change that has no state has been made. */
export function afterChange(row: StoredRow, { status, mailbox, wakeAt }: Change): StoredRow {
  return { ...row, status, mailbox, wakeAt, revision: row.revision + 1 }
}
