import { extended } from '../../shared/values.js'
import { unlessFalse } from '../format/omitting.js'
import { EMPTY_MAILBOX, type Head, type Mailbox, printMailbox, printState } from '../format/row.js'
import { NEVER, type Row, type StoredRow } from '../store/backend.js'
import type { Owner } from './pages.js'

/** How a run's row begins. */
export interface Beginning extends Pick<Row, 'status' | 'wakeAt'> {
  readonly mailbox: Mailbox
  readonly head: Partial<Head>
}

/** Its caller runs it at once, so it is taken from the start. */
export const AT_ONCE: Beginning = {
  status: 'running',
  wakeAt: null,
  mailbox: { ...EMPTY_MAILBOX, token: 1, attempts: 1, isHeld: true },
  head: {},
}

/** It waits for a worker. */
export function queuedUntil(time: number, trace: string | undefined): Beginning {
  return {
    status: 'waiting',
    wakeAt: Math.min(Math.ceil(time), NEVER),
    mailbox: EMPTY_MAILBOX,
    head: { isQueued: true, waitingFor: [], trace },
  }
}

/** It takes the place of a run that has ended, and goes on listing that one's doubts. */
export function inPlaceOf({ restarts = 0, trace, inDoubt }: Head, { token }: Mailbox): Beginning {
  return {
    ...AT_ONCE,
    mailbox: extended(AT_ONCE.mailbox, { token: token + 1, hasProblems: inDoubt && true }),
    head: { restarts: restarts + 1, trace },
  }
}

/** Its state is still empty: see `withState`. */
export function runRow(uid: string, flow: string, { status, mailbox, wakeAt }: Beginning): Row {
  return { uid, flow, parent: null, status, state: '', mailbox: printMailbox(mailbox), wakeAt }
}

export function withState(row: Row, head: Head, entries: readonly string[]): Row {
  return { ...row, state: printState(head, entries) }
}

/** A row as it would be read right after it was written. */
export function asStored(row: Row, revision: number, leased: boolean, updatedAt: number): StoredRow {
  return extended(row, { revision, leased, updatedAt })
}

export function jobUid({ uid, id }: Owner, n: number): string {
  return `${uid}.${id}.${n}`
}

/** A job that has failed, back at its start and taken by the caller. The new token fences off its earlier holders. */
export function jobRowAgain(row: Row, head: Head, { token }: Mailbox, entries: readonly string[]): Row {
  const { action, id, run, effect, restarts, trace, pages, place, barsOldReaders, next, follows, reruns = 0 } = head
  const kept = { action, id, run, effect, restarts, trace, pages, place, barsOldReaders, next, follows }
  const state = printState({ ...kept, reruns: reruns + 1 }, entries)
  return {
    ...row,
    status: 'running',
    state,
    mailbox: printMailbox({ ...AT_ONCE.mailbox, token: token + 1 }),
    wakeAt: null,
  }
}

export type JobHead = Head & { readonly effect: number }

/** `maker` is its run, or a job of that run. With `isKept`, its run will never roll it back. */
export function jobRow(maker: Owner, head: JobHead, entries: readonly string[], isKept: boolean, dueAt: number): Row {
  return {
    uid: jobUid(maker, head.effect),
    flow: maker.flow,
    parent: maker.parent ?? maker.uid,
    status: 'running',
    state: printState(head, entries),
    mailbox: printMailbox(extended(EMPTY_MAILBOX, { isKept: unlessFalse(isKept) })),
    wakeAt: Math.floor(dueAt),
  }
}
