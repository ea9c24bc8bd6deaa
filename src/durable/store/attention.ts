import type { Row } from './backend.js'

// A run that needs a person has a mark at the start of its mailbox text. A database can index that without an extra
// column.

/**
 * The mailbox starts with this if the run is stuck, or has a stuck or failed job, a failed rollback or a step in doubt.
 */
export const ATTENTION_MARK = '{"attention":true'

/** Format 1 has no such mark. Its state begins with the first of these, and has the second if a rollback failed. */
export const FORMAT_1_MARKS = ['{"format":1,', '"rollbackErrors":[{'] as const

/**
 * The test behind the `attention` filter of `Backend.listRuns`.
 *
 * @example
 * const troubled = (rows: Row[]) => rows.filter(mayNeedAttention)
 */
export function mayNeedAttention({ mailbox, state }: Pick<Row, 'mailbox' | 'state'>): boolean {
  return (
    mailbox.startsWith(ATTENTION_MARK) || (state.startsWith(FORMAT_1_MARKS[0]) && state.includes(FORMAT_1_MARKS[1]))
  )
}
