import { Values } from '../../context/values.js'
import { drive, type Routine } from '../../interpreter/ports/durable.js'
import type { EffectEntry } from '../format/entries.js'
import { readState } from '../format/row.js'
import { releaseAfterRedo, saveRedo, saveRedoOfEnded, withoutPages } from '../rows/changes.js'
import { isUntidy } from '../rows/state.js'
import { Accounts } from '../running/accounts/accounts.js'
import { lastJournalAfterRedo } from '../running/driver/last-journal.js'
import { outsideRoot } from '../running/driver/run.js'
import { beginRun } from '../running/driver/session-hooks.js'
import { tidy } from '../running/driver/tidy.js'
import { keptJobRows, launchJobs } from '../running/jobs/launching.js'
import { listsProblems, withOwnRedone } from '../running/problems/lists.js'
import type { SavedRun } from '../running/saved/saved-run.js'
import { type Duties, Session } from '../running/session/session.js'
import { Lease } from '../store/lease.js'

/** A rollback that is run again takes back no job, and is not retried. */
const NO_DUTIES: Duties = { cancelJob: async () => {}, isRetried: () => false }

/**
 * Runs the failed rollbacks of a row that has ended or waits once more, last first, each with the key that it had. The row
 * keeps its status. Returns how many it has run, or `undefined` if the row has changed.
 */
export async function redoRollbacks(saved: SavedRun): Promise<number | undefined> {
  const { row, journal, mailbox, isFinished } = saved
  const failed = [...journal.effects.values()].filter(({ state, context }) => state === 'failed' && context).reverse()
  if (failed.length === 0 || !(isFinished || saved.isAtWait)) return 0
  if (isUntidy(row)) return tidy(saved.storage, row).then(() => undefined)
  const lease = await Lease.take(saved, isFinished ? withoutPages(mailbox) : mailbox)
  if (!lease) return undefined
  const session = new Session(saved, lease, NO_DUTIES)
  const accounts = new Accounts(session)
  try {
    await beginRun(accounts, new Values({ now: saved.snapshot.now }))
    for (const entry of saved.head.errors ?? []) session.top.errors.push(entry)
    for (const effect of failed) {
      await session.run(redo(accounts, effect))
      await session.writer.inTurn(() => (isFinished ? saveEnded(accounts) : saveWaiting(accounts)))
      accounts.records.unlaunched.clear()
    }
  } finally {
    await lease.write((latest) => releaseAfterRedo(latest, saved, saved.clock.now())).catch(() => {})
    session.close()
  }
  return failed.length
}

/** It runs as a block, so nothing is saved half way. If the process dies, the rollback is still listed as failed. */
function redo({ session, rollbacks }: Accounts, effect: EffectEntry): Routine {
  return session.blocks.during(session.top, () => drive(rollbacks.redo(effect, outsideRoot(session))))
}

function saveEnded(accounts: Accounts): Promise<unknown> {
  const { saved, lease } = accounts.session
  const jobs = keptJobRows(accounts)
  const entries = lastJournalAfterRedo(saved)
  return lease.write((mailbox) => {
    // A job or a late step may have added to the list meanwhile.
    const { head } = readState(lease.row)
    return saveRedoOfEnded(mailbox, withOwnRedone(head, saved), entries, jobs)
  })
}

function saveWaiting(accounts: Accounts): Promise<unknown> {
  const { session } = accounts
  const jobs = launchJobs(accounts)
  return session.writer.write((mailbox) => saveRedo(mailbox, listsProblems(session, mailbox), jobs))
}
