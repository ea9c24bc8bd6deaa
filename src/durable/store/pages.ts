import { corrupt } from '../format/row.js'
import { type Backend, isFinished, PAGE_PREFIX, type Row, type StoredRow } from './backend.js'

/** A run's or a job's row, with the `id` of its head. */
export type Owner = Pick<Row, 'uid' | 'flow' | 'parent'> & { readonly id: string }

export type Series = 'journal' | 'mailbox'

/** So that a run with many pages does not take every connection. */
const AT_ONCE = 100

export function pageUids({ id }: Pick<Owner, 'id'>, series: Series, from: number, to: number): string[] {
  return Array.from({ length: to - from }, (_, index) => `${PAGE_PREFIX}${id}.${series}.${from + index}`)
}

/** It counts as waiting, so that no backend prunes it while it is needed. */
export function pageRow(owner: Owner, series: Series, index: number, state: string): Row {
  const [uid] = pageUids(owner, series, index, index + 1) as [string]
  return {
    uid,
    flow: owner.flow,
    parent: owner.parent ?? owner.uid,
    status: 'waiting',
    state,
    mailbox: '{}',
    wakeAt: null,
  }
}

/**
 * A backend rewrites a row whole. So what would make a row long goes into pages: rows that are added in the transaction of
 * an update, and never change until they are emptied.
 */
export class PageStore {
  constructor(private readonly backend: Backend) {}

  /** Returns `undefined` if some are gone because the row has moved on. */
  async read(row: StoredRow, uids: readonly string[]): Promise<string[] | undefined> {
    const pages = await inBatches(uids, (uid) => this.backend.read(uid))
    if (pages.every((page) => page && !isFinished(page.status))) return pages.map((page) => page?.state as string)
    if ((await this.backend.read(row.uid))?.revision === row.revision) throw corrupt(row, 'A page is missing')
    return undefined
  }

  /** Empties pages, and leaves them for `prune`. */
  async blank(uids: readonly string[]): Promise<void> {
    await inBatches(uids, (uid) =>
      this.backend.update(uid, 0, { status: 'success', state: '[]', mailbox: '{}', wakeAt: null }),
    )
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
