import type { StoredRow } from '../durable/store/backend.js'

/** A row of the SQL table, with `leased` worked out by the query. Drivers differ in the types of its numbers. */
export function toStoredRow(record: unknown): StoredRow {
  const { uid, flow, parent, status, state, mailbox, wake_at, revision, leased, updated_at } = record as StoredRow &
    Record<string, unknown>
  const wakeAt = wake_at === null ? null : Number(wake_at)
  return {
    uid,
    flow,
    parent,
    status,
    state,
    mailbox,
    wakeAt,
    revision: Number(revision),
    leased: Number(leased) === 1,
    updatedAt: Number(updated_at),
  }
}

export function toTask(record: unknown): Pick<StoredRow, 'uid' | 'flow' | 'revision'> {
  const { uid, flow, revision } = record as StoredRow
  return { uid, flow, revision: Number(revision) }
}
