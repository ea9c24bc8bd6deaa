import { corrupt } from '../format/row.js'
import { EMPTY_PAGE } from '../rows/changes.js'
import { type Backend, isOpenRow, type StoredRow } from './backend.js'

/** So that a run with many pages does not take every connection. */
const AT_ONCE = 100

/** Reads and empties pages. They are added with the update of the row that they belong to. */
export class PageStore {
  constructor(private readonly backend: Backend) {}

  /** Returns `undefined` if some are gone because the row has moved on. */
  async read(row: StoredRow, uids: readonly string[]): Promise<string[] | undefined> {
    const pages = await inBatches(uids, (uid) => this.backend.read(uid))
    if (pages.every(isOpenRow)) return pages.map(({ state }) => state)
    if ((await this.backend.read(row.uid))?.revision === row.revision) throw corrupt(row, 'A page is missing')
    return undefined
  }

  /** Empties pages, and leaves them for `prune`. */
  async blank(uids: readonly string[]): Promise<void> {
    await inBatches(uids, (uid) => this.backend.update(uid, 0, EMPTY_PAGE))
  }
}

export async function inBatches<Item, Answer>(
  items: readonly Item[],
  work: (item: Item) => Promise<Answer>,
): Promise<Answer[]> {
  const answers: Answer[] = []
  for (let from = 0; from < items.length; from += AT_ONCE)
    answers.push(...(await Promise.all(items.slice(from, from + AT_ONCE).map(work))))
  return answers
}
