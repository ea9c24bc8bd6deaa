import { LruCache } from '../../shared/lru-cache.js'
import { corrupt, type Mailbox, type MailboxPage } from '../format/row.js'
import { pageUids } from '../rows/pages.js'
import type { Row, StoredRow } from '../store/backend.js'
import type { PageStore } from '../store/pages.js'
import type { Leasable } from '../store/storage.js'

// Reads what a mailbox has moved to pages.

const LONGEST_CACHED = 16_000

interface ReadPage extends MailboxPage {
  readonly seenIds: ReadonlySet<string>
}

/** A page never changes, and each signal to a run looks through them all. */
const caches = new WeakMap<PageStore, LruCache<ReadPage>>()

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
  if (!pages) return undefined
  const lastMention = pages.findLast(({ seenIds, unseen }) => seenIds.has(id) || unseen?.includes(id))
  return lastMention?.seenIds.has(id) ?? false
}
