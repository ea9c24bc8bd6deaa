import { Values } from '../../context/values.js'
import { drive, observeAlong, type Routine } from '../../interpreter/ports/durable.js'
import type { EffectEntry, EndEntry } from '../format/entries.js'
import { type Mailbox, printState } from '../format/row.js'
import { keptEntries, printEnded } from '../running/ending.js'
import { sentTo } from '../running/faults.js'
import { jobRows } from '../running/job-rows.js'
import { flagOf, hasProblems, withProblems } from '../running/problems.js'
import type { SavedRun } from '../running/saved-run.js'
import { SessionJournal } from '../running/session-journal.js'
import { isUntidy, tidy } from '../running/tidy.js'
import { NEVER } from '../store/backend.js'
import { type Edit, Lease } from '../store/lease.js'

/**
 * Runs the failed rollbacks of a row that has ended or waits once more, last first, each with the key that it had. The row
 * keeps its status. Returns how many it has run, or `undefined` if the row has changed.
 */
export async function redoRollbacks(saved: SavedRun): Promise<number | undefined> {
  const { row, history, mailbox, isFinished } = saved
  const failed = [...history.effects.values()].filter(({ state, context }) => state === 'failed' && context).reverse()
  const isWaiting = row.status === 'waiting' && !saved.isInterrupted
  if (failed.length === 0 || !(isFinished || isWaiting)) return 0
  if (isUntidy(row)) return tidy(saved.storage, row).then(() => undefined)
  // The pages of a finished row are empty.
  const lease = await Lease.take(saved, isFinished ? { ...mailbox, pages: undefined } : mailbox)
  if (!lease) return undefined
  const session = new SessionJournal(saved, lease, {})
  try {
    await session.begin(new Values({ now: saved.snapshot.now }))
    for (const entry of saved.head.errors ?? []) session.top.errors.push(entry)
    for (const effect of failed) {
      await session.run(redo(session, effect))
      await session.writer.inTurn(() => (isFinished ? saveEnded(session) : saveWaiting(session)))
      session.effects.markLaunched()
    }
  } finally {
    await lease.write((latest) => released(session, latest)).catch(() => {})
    session.close()
  }
  return failed.length
}

/** As in a transaction, nothing is saved half way. If the process dies, the rollback is still listed as failed. */
function redo({ blocks, effects, top, saved: { root } }: SessionJournal, effect: EffectEntry): Routine {
  return blocks.during(top, () => drive(effects.redo(effect, observeAlong(top.enter(), [root], [root.name]))))
}

function saveEnded(session: SessionJournal): Promise<unknown> {
  const { saved, lease, effects } = session
  const { history, head } = saved
  const jobs = [...jobRows(session, effects.unlaunched, true).values()]
  const problems = withProblems(
    { rollbackErrors: head.rollbackErrors && history.rollbackErrors, inDoubt: head.inDoubt },
    { rollbackErrors: head.rollbackErrors?.filter(({ job }) => job) },
  )
  const end = { ...(history.end as EndEntry), effects: history.lastEffect }
  const state = printState({ ...head, ...problems }, printEnded(saved, keptEntries(saved), end))
  const isListed = hasProblems(problems) || undefined
  return lease.write((mailbox) => ({
    state,
    jobs,
    wakeAt: isListed ? NEVER : null,
    mailbox: { ...mailbox, hasProblems: isListed },
  }))
}

function saveWaiting(session: SessionJournal): Promise<unknown> {
  const { saved, writer, effects, inbox } = session
  const jobs = jobRows(session, effects.unlaunched, false)
  for (const [n, { uid }] of jobs) writer.record({ type: 'update', n, job: uid })
  return writer.write((mailbox) => ({
    jobs: [...jobs.values()],
    mailbox: { ...mailbox, hasProblems: flagOf(saved, inbox, mailbox) },
  }))
}

/** A signal or a cancel that came meanwhile makes the run due. */
function released({ saved }: SessionJournal, mailbox: Mailbox): Edit {
  const isSent = !saved.isFinished && (mailbox.cancel || sentTo(mailbox) !== sentTo(saved.mailbox))
  return {
    mailbox: { ...mailbox, attempts: saved.mailbox.attempts },
    release: true,
    ...(isSent && { wakeAt: saved.clock.now() }),
  }
}
