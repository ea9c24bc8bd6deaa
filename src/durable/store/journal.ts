import { bytesOf } from '../format/bytes.js'
import type { JournalState } from '../format/journal-state.js'
import { corrupt, pagesOf, type State } from '../format/row.js'
import { pageUids } from '../rows/pages.js'
import type { StoredRow } from './backend.js'
import type { Storage } from './storage.js'

/** Applies the journal of a row in format 2. Returns the size of its pages, or `undefined` if the row has changed. */
export async function readJournal(
  storage: Storage,
  row: StoredRow,
  { head, journal }: State,
  into: Pick<JournalState, 'apply'>,
): Promise<number | undefined> {
  const { first, next } = pagesOf(head)
  const pages = next > first ? await storage.pages.read(row, pageUids(head, 'journal', first, next)) : []
  if (!pages) return undefined
  try {
    for (const page of pages) for (const entry of JSON.parse(page)) into.apply(entry)
    for (const entry of journal) into.apply(entry)
  } catch (error) {
    throw corrupt(row, (error as Error).name)
  }
  return pages.reduce((sum, page) => sum + bytesOf(page), 0)
}
