import { planOf } from '../../interpreter/ports/durable.js'
import type { Mailbox, Problems } from '../format/row.js'
import type { Inbox } from '../signals/inbox.js'
import type { SavedRun } from './saved-run.js'

export function hasProblems({ rollbackErrors, inDoubt }: Problems): boolean {
  return Boolean(rollbackErrors?.length || inDoubt?.length)
}

/** A job sends all of its failed rollbacks each time, so those in `other` replace what it sent before. */
export function withProblems(one: Problems, other: Problems = {}): Problems {
  const jobs = new Set(other.rollbackErrors?.map(({ job }) => job))
  const kept = one.rollbackErrors?.filter(({ job }) => job === undefined || !jobs.has(job))
  const rollbackErrors = [...(kept ?? []), ...(other.rollbackErrors ?? [])]
  const inDoubt = [...(one.inDoubt ?? []), ...(other.inDoubt ?? [])]
  return {
    rollbackErrors: rollbackErrors.length > 0 ? rollbackErrors : undefined,
    inDoubt: inDoubt.length > 0 ? inDoubt : undefined,
  }
}

export function doubtsOf({ history, root }: SavedRun): string[] {
  return history.doubts(planOf(root).name)
}

/** What the journal of a row has. */
export function ownProblems(saved: SavedRun): Problems {
  return withProblems({ rollbackErrors: saved.history.rollbackErrors, inDoubt: doubtsOf(saved) })
}

/** What the jobs of a run that has not ended have sent it. */
export function problemsOfJobs(inbox: Inbox, mailbox: Mailbox): Problems {
  let all: Problems = {}
  for (const { job } of inbox.signals(mailbox)) if (job?.problems) all = withProblems(all, job.problems)
  return all
}

/** For the mailbox of a run that has not ended. */
export function flagOf(saved: SavedRun, inbox: Inbox, mailbox: Mailbox): true | undefined {
  const isOfJobs = mailbox.hasProblems === true && hasProblems(problemsOfJobs(inbox, mailbox))
  return isOfJobs || hasProblems(ownProblems(saved)) || undefined
}
