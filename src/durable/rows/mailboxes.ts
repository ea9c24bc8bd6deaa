import { extended } from '../../shared/values.js'
import { bytesOf } from '../format/bytes.js'
import { FORMAT, type Mailbox, printMailbox, type QueuedSignal } from '../format/row.js'
import type { Row } from '../store/backend.js'
import { type Owner, pageRow } from './pages.js'

// The lists of signals in a mailbox, and their move to a page.

/** Every update writes the mailbox, so past this many characters its lists move to a page. */
const LONGEST_MAILBOX = 800

export function sizeOfSignals(signals: readonly QueuedSignal[]): number {
  return signals.reduce((sum, signal) => sum + bytesOf(JSON.stringify(signal)), 0)
}

/** With `isNamed`, its id is a `deliveryId`, and is remembered. */
export function withSignal(mailbox: Mailbox, signal: QueuedSignal, isNamed: boolean): Mailbox {
  return {
    ...mailbox,
    letters: [...mailbox.letters, signal],
    seen: isNamed ? [...mailbox.seen, signal.id] : mailbox.seen,
  }
}

/** A signal that is sent again takes the place of the one that was set aside. */
export function withoutSetAside(mailbox: Mailbox, signal: string): Mailbox {
  return mailbox.setAside?.signal === signal ? { ...mailbox, setAside: undefined } : mailbox
}

/** A page never changes, so a signal that is in one, among `paged`, is listed as used instead. */
export function withoutSignals(
  mailbox: Mailbox,
  ids: ReadonlySet<string>,
  paged: ReadonlyMap<string, QueuedSignal>,
): Mailbox {
  const { letters, used = [], pagedSize = 0 } = mailbox
  const rest = { ...mailbox, letters: letters.filter(({ id }) => !ids.has(id)) }
  const inPages = [...ids].filter((id) => paged.has(id) && !used.includes(id))
  if (inPages.length === 0) return rest
  const size = sizeOfSignals(inPages.map((id) => paged.get(id) as QueuedSignal))
  return extended(rest, { used: [...used, ...inPages], pagedSize: pagedSize - size })
}

/** Lets these `deliveryId`s come again. */
export function withoutDeliveryIds(mailbox: Mailbox, ids: ReadonlySet<string>): Mailbox {
  const { seen, pages, unseen = [] } = mailbox
  const inPages = pages ? [...ids].filter((id) => !seen.includes(id)) : []
  return extended(mailbox, {
    seen: seen.filter((id) => !ids.has(id)),
    unseen: inPages.length > 0 ? [...unseen, ...inPages] : mailbox.unseen,
  })
}

/** The mailbox as it is to be written, and the page that goes with it, if any. */
export function packMailbox(
  owner: Owner,
  format: number,
  given: Mailbox,
): { mailbox: Mailbox; text: string; pages: Row[] } {
  const text = printMailbox(given, format)
  const { letters, seen, used, unseen, pages = 0, pagedSize = 0, ...rest } = given
  const page = text.length > LONGEST_MAILBOX && format === FORMAT ? JSON.stringify({ letters, seen, used, unseen }) : ''
  if (page.length < LONGEST_MAILBOX / 2) return { mailbox: given, text, pages: [] }
  const mailbox = { ...rest, letters: [], seen: [], pages: pages + 1, pagedSize: pagedSize + sizeOfSignals(letters) }
  return { mailbox, text: printMailbox(mailbox), pages: [pageRow(owner, 'mailbox', pages, page)] }
}
