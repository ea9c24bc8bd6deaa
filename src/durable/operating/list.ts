import type { RunClient, RunResult } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { hasProblems } from '../format/row.js'
import { loadProblems } from '../running/problems/lists.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import type { StoredRow } from '../store/backend.js'
import { runsIn } from '../store/listing.js'
import { inBatches } from '../store/pages.js'
import { checkId } from '../store/storage.js'
import { findStuck } from '../store/stuck-jobs.js'

type Query = Parameters<RunClient['list']>[1]
type RunList = Awaited<ReturnType<RunClient['list']>>
type Read = RunResult | RunList['unreadable'][number] | undefined

/** Runs come in the order of their uids, so a run that changes meanwhile does not move between pages. */
export async function listRuns(source: Source, query: Query): Promise<RunList> {
  const { status, attention, cursor: after } = query
  const limit = Math.min(query.limit ?? 50, 2 ** 30)
  if (after !== undefined) checkId('A cursor', after)
  const found = await runsIn(source.storage.backend, {
    flow: source.flow.id,
    status,
    attention,
    after,
    limit: limit + 1,
  })
  const page: RunList = {
    runs: [],
    unreadable: [],
    cursor: found.length > limit ? found[limit - 1]?.uid : undefined,
  }
  for (const one of await inBatches(found.slice(0, limit), (row) => read(source, row, attention))) {
    if (one && !('status' in one)) page.unreadable.push(one)
    else if (one && one.status === (status ?? one.status)) page.runs.push(one)
  }
  return page
}

async function needsAttention(saved: SavedRun): Promise<boolean> {
  return (
    (await findStuck(saved.storage, saved.row, saved.mailbox)) !== undefined || hasProblems(await loadProblems(saved))
  )
}

/** One damaged run must not hide the others. */
async function read(source: Source, row: StoredRow, attention = false): Promise<Read> {
  try {
    const saved = (await SavedRun.open(source, row)) ?? (await SavedRun.find(source, row.uid))
    if (!saved || (attention && !(await needsAttention(saved)))) return undefined
    return await savedResult(saved)
  } catch (error) {
    if (!(error instanceof RunError) || error.code === 'store_failed') throw error
    return { uid: row.uid, error }
  }
}
