import type { RunResult } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { Entry } from '../format/entries.js'
import { hasProblems, readMailbox, readState, type State, type Stuck } from '../format/row.js'
import { ownerOf } from '../rows/pages.js'
import { settleRun } from '../rows/settling.js'
import { settledJournal } from '../running/problems/settled-journal.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import { Inbox } from '../signals/inbox.js'
import { mayNeedAttention } from '../store/attention.js'
import { isFinished, type StoredRow } from '../store/backend.js'
import { readJournal } from '../store/journal.js'
import type { Storage } from '../store/storage.js'
import { findStuck } from '../store/stuck-jobs.js'
import { dismissStuckJobs } from './stuck-jobs.js'

/** `changed` means that the row has to be read again. */
type Settlement = 'settled' | 'nothing to settle' | 'changed'

/** `retryRun` with `settled`. */
export async function settleAndRead(source: Source, uid: string): Promise<RunResult> {
  for (;;) {
    const { row } = await SavedRun.get(source, uid)
    if ((await settle(source.storage, row)) !== 'changed') break
  }
  const settled = await SavedRun.get(source, uid)
  // A codec may fail to fetch a deleted record. That is a common reason to settle a run, so it must not fail this call.
  settled.contexts.isLenient = true
  return savedResult(settled)
}

/** Records that a person has dealt with all that a run lists. It goes by the rows alone, since the command line has no flows. */
export async function settle(storage: Storage, row: StoredRow): Promise<Settlement> {
  const [state, mailbox] = [readState(row), readMailbox(row)]
  const run = { storage, row, mailbox, format: state.format, owner: ownerOf(row, state.head) }
  checkSettle(row, isFinished(row.status) ? undefined : await findStuck(storage, row, mailbox))
  if (mailbox.stuckJobs && isFinished(row.status)) return settleWithJobs(storage, row)
  const inbox = new Inbox(run)
  const entries = await entriesOf(storage, row, state)
  if (!entries || !(isFinished(row.status) || (await inbox.load(row, mailbox)))) return 'changed'
  const journal = settledJournal(entries)
  if (!journal && !mayNeedAttention(row)) return 'nothing to settle'
  const reports = [...inbox.signals(mailbox)].filter(({ job }) => job?.problems && hasProblems(job.problems))
  return (await storage.swap(row, settleRun(run, { state, journal, reports }))) ? 'settled' : 'changed'
}

/** Nothing can cancel the stuck job of a run that has ended, so settling ends it. */
async function settleWithJobs(storage: Storage, row: StoredRow): Promise<Settlement> {
  await dismissStuckJobs(storage, row)
  const latest = await storage.read(row.uid)
  if (latest && readMailbox(latest).stuckJobs)
    refuse(row, 'a process is running one of its jobs. Try again in a moment')
  return !latest || (await settle(storage, latest)) === 'changed' ? 'changed' : 'settled'
}

/** Settling must take a run off the attention list. This refuses a run that would stay on it. */
function checkSettle(row: StoredRow, stuck: Stuck | undefined): void {
  // A job whose run is gone lists its own problems.
  const isListedByItself = isFinished(row.status) && mayNeedAttention(row)
  if (row.parent !== null && !isListedByItself) refuse(row, `it is a part of the run ${row.parent}. Settle that one`)
  if (row.leased)
    refuse(row, 'a process is running it, so what it lists may change. Try again when it waits or has ended')
  if (stuck) refuse(row, `it is stuck with \`${stuck.code}\`. First take it up with a plain retryRun(), or cancel it`)
}

function refuse({ uid, flow }: StoredRow, problem: string): never {
  throw new RunError('cannot_settle', `The run ${uid} of ${flow} cannot be settled: ${problem}.`)
}

/** Returns `undefined` if the row has changed. Format 1 has no journal. */
async function entriesOf(storage: Storage, row: StoredRow, state: State): Promise<Entry[] | undefined> {
  const entries: Entry[] = []
  if (state.format === 1) return entries
  const size = await readJournal(storage, row, state, { apply: (entry) => void entries.push(entry) })
  return size === undefined ? undefined : entries
}
