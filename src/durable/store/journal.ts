import { bytesOf } from '../format/bytes.js'
import type { History } from '../format/history.js'
import { corrupt, type State } from '../format/row.js'
import type { StoredRow } from './backend.js'
import { pageUids } from './pages.js'
import type { Storage } from './storage.js'

/** Applies the journal of a row in format 2. Returns the size of its pages, or `undefined` if the row has changed. */
export async function readJournal(
  storage: Storage,
  row: StoredRow,
  { head, journal }: State,
  history: History,
): Promise<number | undefined> {
  const { first = 0, next = 0 } = head.pages ?? {}
  const pages = next > first ? await storage.pages.read(row, pageUids(head, 'journal', first, next)) : []
  if (!pages) return undefined
  try {
    for (const page of pages) for (const entry of JSON.parse(page)) history.apply(entry)
    for (const entry of journal) history.apply(entry)
  } catch (error) {
    throw corrupt(row, (error as Error).name)
  }
  return pages.reduce((sum, page) => sum + bytesOf(page), 0)
}
