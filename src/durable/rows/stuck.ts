import { extended } from '../../shared/values.js'
import { unlessEmpty } from '../format/omitting.js'
import { type Head, type Mailbox, printMailbox, type Stuck } from '../format/row.js'
import { type Change, isFinished, NEVER, type Row } from '../store/backend.js'
import { type Backoff, delayAfter } from './backoff.js'
import { type RowEdit, wakeAtOfEnded, withoutHolder } from './changes.js'
import { isUntidy, type ReadRow } from './state.js'

// The changes that put a row which cannot go on into the attention list, and those that let it out.

/** A row in any format. */
export interface FormattedRow extends ReadRow {
  readonly format: number
}

/** A codec's fault is not the job's, and so costs it no attempt. With `isGivenUp`, no worker tries again. */
export function backOffFromCodec(row: Row, given: Mailbox, now: number, backoff: Backoff, isGivenUp: boolean): RowEdit {
  const mailbox = row.parent ? extended(given, { attempts: given.attempts - 1 }) : given
  const wakeAt = isGivenUp ? NEVER : now + delayAfter(given.codecFaults?.count ?? 1, backoff)
  return { mailbox, wakeAt, release: true }
}

/** Today's flow has refused it. It stays as due as it was, since another process may have the flow that it needs. */
export function markRefused({ row, mailbox, format }: FormattedRow, stuck: Stuck): Change {
  return { status: row.status, wakeAt: row.wakeAt, mailbox: printMailbox(extended(mailbox, { stuck }), format) }
}

/** For a cancel: the row is to leave without the values that cannot be fetched. */
export function withWaiver(mailbox: Mailbox): Mailbox {
  return extended(mailbox, { isWaived: true })
}

/** Gives a run another list of stuck jobs. It leaves the lease alone. */
export function listStuckJobs({ row, mailbox, format }: FormattedRow, head: Head, uids: readonly string[]): Change {
  const listed = extended(mailbox, { stuckJobs: unlessEmpty(uids) })
  const wakeAt = isFinished(row.status) && !isUntidy(row) ? wakeAtOfEnded(head, listed) : row.wakeAt
  return { status: row.status, mailbox: printMailbox(listed, format), wakeAt }
}

/** Ends a stuck job that a person has dealt with, with none of its code. It is due, so that a worker empties its pages. */
export function dismissJob({ mailbox, format }: FormattedRow, { pages }: Head): Change {
  const dismissed = extended(withoutHolder(mailbox), { stuck: undefined })
  return { status: 'cancelled', mailbox: printMailbox(dismissed, format), wakeAt: pages ? 0 : null, lease: 0 }
}
