import { PAGE_PREFIX, type Row } from '../store/backend.js'

// A backend rewrites a row whole. So what would make a row long goes into pages: rows that are added in the transaction
// of an update, and never change until they are emptied.

/** A run's or a job's row, with the `id` of its head. */
export type Owner = Pick<Row, 'uid' | 'flow' | 'parent'> & { readonly id: string }

export function ownerOf({ uid, flow, parent }: Row, { id }: Pick<Owner, 'id'>): Owner {
  return { uid, flow, parent, id }
}

export type Series = 'journal' | 'mailbox'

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
