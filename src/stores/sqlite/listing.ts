import type { RunFilter } from '../../durable/store/backend.js'
import { attentionTest, type IndexName, STATUSES, statusAt } from '../listing.js'
import type { Connection } from './connection.js'

export const NEEDS_ATTENTION = attentionTest('instr')

export const INDEXES: Readonly<Record<IndexName, string>> = {
  ni_flow_runs_status: '(flow, status, uid) where parent is null',
  ni_flow_runs_attention: `(uid) where parent is null and ${NEEDS_ATTENTION}`,
  ni_flow_runs_flow_attention: `(flow, uid) where parent is null and ${NEEDS_ATTENTION}`,
}

/** SQLite keeps writers out while it builds an index, which at this size takes a few seconds at most. */
const MOST_BYTES = 512 * 1024 * 1024

/** Whether the index can be used, after making it if that is quick. */
export function ensureIndex(connection: Connection, name: IndexName): boolean {
  const sql = `select exists (select 1 from sqlite_master where type = 'index' and name = ?) as present, page_count * page_size as bytes
    from pragma_page_count, pragma_page_size`
  const [{ present, bytes }] = connection.read((prepare) => prepare(sql).all(name)) as [Record<string, unknown>]
  if (Number(present) === 1) return true
  if (Number(bytes) > MOST_BYTES) return false
  try {
    connection.write(() =>
      connection.database.exec(`create index if not exists ${name} on ni_flow_runs ${INDEXES[name]}`),
    )
    return true
  } catch {
    // A listing only reads, and so must work while the database is locked or its disk is full.
    return false
  }
}

/** The statement and its parameters. */
export function listingSql(filter: RunFilter, index: IndexName | undefined): [string, unknown[]] {
  const { flow, status, attention, after = '', limit } = filter
  const now = Date.now()
  const part = (by: string | undefined, condition: string): [string, unknown[]] => [
    `select *, leased_until > ? as leased from ni_flow_runs ${by ? `indexed by ${by}` : ''}
     where parent is null and uid > ? ${condition}
       ${flow === undefined ? '' : 'and flow = ?'} ${status === undefined ? '' : `and ${statusAt('?')} = ?`}`,
    [now, after, ...(flow === undefined ? [] : [flow]), ...(status === undefined ? [] : [now, status])],
  ]
  const parts =
    index === 'ni_flow_runs_status'
      ? STATUSES.filter((one) => one === (status ?? one)).map((one) => part(index, `and status = '${one}'`))
      : [part(index, attention ? `and ${NEEDS_ATTENTION}` : '')]
  if (index === 'ni_flow_runs_status' && status === 'running')
    parts.push(part('ni_flow_runs_lease', "and status = 'waiting' and leased_until is not null"))
  const sql = `${parts.map(([text]) => text).join(' union all ')} order by uid limit ?`
  return [sql, [...parts.flatMap(([, values]) => values), limit]]
}
