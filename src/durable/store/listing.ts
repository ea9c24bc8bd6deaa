import { mayNeedAttention } from './attention.js'
import { type Backend, type RunFilter, type StoredRow, statusOf } from './backend.js'

/** What `Backend.listRuns` gives, from any backend. */
export async function runsIn(backend: Backend, filter: RunFilter): Promise<StoredRow[]> {
  if (backend.listRuns) return backend.listRuns(filter)
  for (let limit = 1000; ; limit *= 8) {
    const rows = await backend.list({ flow: filter.flow, limit })
    if (rows.length < limit) return pickRuns(rows, filter)
  }
}

export function pickRuns(
  rows: readonly StoredRow[],
  { flow, status, attention, after, limit }: RunFilter,
): StoredRow[] {
  const isWanted = (row: StoredRow): boolean =>
    row.parent === null &&
    (flow === undefined || row.flow === flow) &&
    (status === undefined || statusOf(row) === status) &&
    (!attention || mayNeedAttention(row)) &&
    (after === undefined || compareUids(row.uid, after) > 0)
  return rows
    .filter(isWanted)
    .sort((a, b) => compareUids(a.uid, b.uid))
    .slice(0, limit)
}

/** By code points, as UTF-8 sorts. JavaScript's own `<` puts an emoji before U+FFFD. */
function compareUids(one: string, other: string): number {
  let at = 0
  while (at < one.length && one[at] === other[at]) at++
  return (one.codePointAt(at) ?? -1) - (other.codePointAt(at) ?? -1)
}
