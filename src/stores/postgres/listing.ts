import type { RunFilter } from '../../durable/store/backend.js'
import { attentionTest, type IndexName, STATUSES, statusAt } from '../listing.js'

/** The database's clock, in milliseconds. */
export const NOW = '(extract(epoch from now()) * 1000)::bigint'
export const ROW = `uid, flow, parent, status, state, mailbox, wake_at::text, revision::text, updated_at::text,
  (leased_until > ${NOW})::int::text as leased`
export const NEEDS_ATTENTION = attentionTest('strpos')

/** `text_pattern_ops` sorts by bytes too. The primary key cannot serve its order, so the planner never walks that instead. */
export const INDEXES: Readonly<Record<IndexName, string>> = {
  ni_flow_runs_status: '(flow, status, uid text_pattern_ops) where parent is null',
  ni_flow_runs_attention: `(uid) where parent is null and ${NEEDS_ATTENTION}`,
  ni_flow_runs_flow_attention: `(flow, uid) where parent is null and ${NEEDS_ATTENTION}`,
}

/** Hidden from the planner, which then prefers an index that is in order to a sort, even when its statistics are stale. */
const LIMIT = 'limit (select $4::bigint)'
const HAS_STATUS = `($2::text is null or ${statusAt(NOW)} = $2)`

/** The parameters are the flow, the status, the uid to start after, and the limit. */
export function listingSql(table: string, { status, attention }: RunFilter, index: IndexName | undefined): string {
  if (index !== 'ni_flow_runs_status') {
    return `select ${ROW} from ${table} where parent is null ${attention ? `and ${NEEDS_ATTENTION}` : ''}
      and ($1::text is null or flow = $1) and ${HAS_STATUS} and uid > $3 order by uid ${LIMIT}`
  }
  const page = `parent is null and ${HAS_STATUS} and uid ~>~ $3 order by uid using ~<~ ${LIMIT}`
  const parts = STATUSES.filter((one) => one === (status ?? one)).map(
    (one) => `(select * from ${table} where flow = $1 and status = '${one}' and ${page})`,
  )
  // `offset 0` keeps the planner to the index of leases, which has only the work in hand.
  const leased = `(select * from ${table} where flow = $1 and leased_until > ${NOW} offset 0) as leased`
  if (status === 'running') parts.push(`(select * from ${leased} where status = 'waiting' and ${page})`)
  return `select ${ROW} from (${parts.join(' union all ')}) as run order by uid using ~<~ ${LIMIT}`
}
