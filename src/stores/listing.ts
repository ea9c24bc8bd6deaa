import { ATTENTION_MARK, FORMAT_1_MARKS } from '../durable/store/attention.js'
import type { RunFilter } from '../durable/store/backend.js'

// What the SQL stores share for `listRuns`. Each index slows every write, so it is made by the first listing that needs it.

export const STATUSES = ['waiting', 'running', 'success', 'failure', 'cancelled', 'terminated'] as const

export type IndexName = 'ni_flow_runs_status' | 'ni_flow_runs_attention' | 'ni_flow_runs_flow_attention'

/** The primary key serves a listing of all flows. */
export function indexFor({ flow, attention }: RunFilter): IndexName | undefined {
  if (attention) return flow === undefined ? 'ni_flow_runs_attention' : 'ni_flow_runs_flow_attention'
  return flow === undefined ? undefined : 'ni_flow_runs_status'
}

/**
 * `mayNeedAttention` in SQL, given the dialect's function that finds a text. Indexes in users' databases have this
 * condition, and serve only a query that repeats it. Unlike `like`, `substr` lets Postgres unpack only the start of a text.
 */
export function attentionTest(find: 'strpos' | 'instr'): string {
  const starts = (column: string, mark: string): string => `substr(${column}, 1, ${mark.length}) = '${mark}'`
  const [format, failure] = FORMAT_1_MARKS
  return `(${starts('mailbox', ATTENTION_MARK)} or ${starts('state', format)} and ${find}(state, '${failure}') > 0)`
}

/** `statusOf` in SQL. */
export function statusAt(now: string): string {
  return `case when status = 'waiting' and leased_until > ${now} then 'running' else status end`
}
