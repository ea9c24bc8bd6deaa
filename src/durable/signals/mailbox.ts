import { LruCache } from '../../shared/lru-cache.js'
import { bytesOf } from '../format/bytes.js'
import { corrupt, FORMAT, type Mailbox, type MailboxPage, printMailbox, type QueuedSignal } from '../format/row.js'
import type { Row, StoredRow } from '../store/backend.js'
import { type Owner, type PageStore, pageRow, pageUids } from '../store/pages.js'
import type { Leasable } from '../store/storage.js'

/** Every update writes the mailbox, so past this many characters its lists move to a page. */
const LONGEST_MAILBOX = 800
const LONGEST_CACHED = 16_000

interface ReadPage extends MailboxPage {
  readonly seenIds: ReadonlySet<string>
}

/** A page never changes, and each signal to a run looks through them all. */
const caches = new WeakMap<PageStore, LruCache<ReadPage>>()

export function sizeOf(signals: readonly QueuedSignal[]): number {
  return signals.reduce((sum, signal) => sum + bytesOf(JSON.stringify(signal)), 0)
}

export function withSignal(mailbox: Mailbox, signal: QueuedSignal, isNamed: boolean): Mailbox {
  return {
    ...mailbox,
    letters: [...mailbox.letters, signal],
    seen: isNamed ? [...mailbox.seen, signal.id] : mailbox.seen,
  }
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
  const mailbox = { ...rest, letters: [], seen: [], pages: pages + 1, pagedSize: pagedSize + sizeOf(letters) }
  return { mailbox, text: printMailbox(mailbox), pages: [pageRow(owner, 'mailbox', pages, page)] }
}

/** Returns `undefined` if the run has ended since the row was read. */
export async function readPages(
  { storage, owner }: Pick<Leasable, 'storage' | 'owner'>,
  row: StoredRow,
  from: number,
  to: number,
): Promise<ReadPage[] | undefined> {
  const cache = caches.get(storage.pages) ?? new LruCache(10_000)
  caches.set(storage.pages, cache)
  const uids = pageUids(owner, 'mailbox', from, to)
  const known = uids.map((uid) => cache.get(uid, 0))
  const texts = await storage.pages.read(
    row,
    uids.filter((_, index) => !known[index]),
  )
  if (!texts) return undefined
  let next = 0
  return uids.map((uid, index) => {
    if (known[index]) return known[index]
    const text = texts[next++] as string
    const page = parsePage(row, text)
    if (text.length <= LONGEST_CACHED) cache.set(uid, page, Infinity)
    return page
  })
}

function parsePage(row: Row, text: string): ReadPage {
  try {
    const page: MailboxPage = JSON.parse(text)
    return { ...page, letters: [...page.letters], seenIds: new Set([...page.seen]) }
  } catch (error) {
    throw corrupt(row, (error as Error).name)
  }
}

/** Whether a signal with that `deliveryId` has come. Returns `undefined` if the row must be read again. */
export async function hasSeen(saved: Leasable, mailbox: Mailbox, id: string): Promise<boolean | undefined> {
  if (mailbox.seen.includes(id)) return true
  if (!mailbox.pages || mailbox.unseen?.includes(id)) return false
  const pages = await readPages(saved, saved.row, 0, mailbox.pages)
  return (
    pages &&
    (pages.findLast(({ seenIds, unseen }) => seenIds.has(id) || unseen?.includes(id))?.seenIds.has(id) ?? false)
  )
}

/** Writes the mailbox without taking the lease. Returns false if the row has changed since it was read. */
export function post(
  { storage, row, owner, format }: Leasable,
  mailbox: Mailbox,
  { status = row.status, wakeAt = row.wakeAt }: Partial<Pick<Row, 'status' | 'wakeAt'>> = {},
): Promise<boolean> {
  const { text, pages } = packMailbox(owner, format, mailbox)
  return storage.backend.update(row.uid, row.revision, { status, wakeAt, mailbox: text, jobs: pages })
}
