import { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import { classNamesOf, saveErrorOf } from '../../format/errors.js'
import { saveFailure } from '../../format/failures.js'
import { unlessEmpty } from '../../format/omitting.js'
import type { Head, Mailbox, Problems } from '../../format/row.js'
import { isBeside } from '../../positions/addresses.js'
import { end, endedHead } from '../../rows/changes.js'
import type { Accounts } from '../accounts/accounts.js'
import { keptJobRows } from '../jobs/launching.js'
import { putOffRows } from '../jobs/put-off-rows.js'
import { listAtEnd, problemsOfJobs, stillWanted, withProblems } from '../problems/lists.js'
import { listLostOutputs } from '../saved/lost-outputs.js'
import type { SavedRun } from '../saved/saved-run.js'
import { lastJournal } from './last-journal.js'
import { tidyTime } from './tidy.js'

/**
 * Saves the end of a run, whatever its context holds, and returns what its jobs had sent it to list. It saves nothing, and
 * returns `undefined`, if a cancel has beaten a success.
 */
export async function saveEnding(accounts: Accounts): Promise<Problems | undefined> {
  const { session, records } = accounts
  const { saved, lease, inbox, top } = session
  // If the session was given up while this waited for its turn, the strand no longer says how the run ended.
  if (session.isHalted) return undefined
  const { errors, invalid, status, failure } = top.strand
  const error = saveErrorOf(top.strand)
  const isBeaten = ({ cancel }: Mailbox): boolean => status === 'success' && cancel === true
  if (isBeaten(lease.mailbox)) return undefined
  // A job should not lack a key for a codec's passing fault. The ending comes first, though.
  await records.saveLeftOut((effect) => records.unlaunched.has(effect)).catch(saved.report)
  const putOff = await putOffRows(accounts)
  const { entries, leftOut, stale } = await lastJournal(saved, top)
  const jobs = [...keptJobRows(accounts), ...putOff]
  const own: Head = extended(endedHead(session.writer.head, saved.trace), {
    errors,
    invalid,
    error,
    thrown: top.strand.outcome === 'exception' ? classNamesOf(top.strand.error) : undefined,
    failure: await saveFailure(saved, failure),
    next: putOff[0]?.uid,
    stoppedAt: saved.journal.stop?.address,
    openJobs: unlessEmpty(openJobsOf(saved)),
    lostOutputs: listLostOutputs(top, leftOut),
  })
  let ofJobs: Problems = {}
  const edit = await lease.write((mailbox) => {
    if (isBeaten(mailbox)) return undefined
    ofJobs = problemsOfJobs(inbox, mailbox)
    // This comes first, since it may put a job in doubt.
    const { forgoneJobs, failedJobs } = accounts.unusedAnswers.atEnd(mailbox)
    const listed = listAtEnd(session, mailbox)
    const problems = stillWanted(withProblems(listed, { failedJobs }), status)
    const head = extended(own, { listedJobs: listed.listedJobs, forgoneJobs, ...problems })
    return end(mailbox, { status, head, entries, jobs, tidyAt: tidyTime(saved) })
  })
  if (!edit) return undefined
  session.firstPutOff = own.next
  reportKeys(saved, 'is stored without', leftOut)
  reportKeys(saved, 'keeps what was last stored of', stale)
  return ofJobs
}

/** The uids of the jobs that wait to hear whether the run rolls them back. */
function openJobsOf({ journal }: SavedRun): string[] {
  return [...journal.effects.values()].flatMap(({ job, address }) => (job && !isBeside(address) ? job : []))
}

function reportKeys({ row, report }: SavedRun, what: string, faults: ReadonlyMap<string, RunError>): void {
  const [fault] = faults.values()
  if (!fault) return
  const keys = [...faults.keys()].map((key) => `\`${key}\``).join(', ')
  report(new RunError(fault.code, `The run ${row.uid} has ended, and ${what} ${keys}. ${fault.message}`))
}
