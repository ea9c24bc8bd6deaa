import { addressOf, type Routine, returnFromStep, type Scope } from '../../../interpreter/ports/durable.js'
import { extended } from '../../../shared/values.js'
import type { Entry, PositionEntry } from '../../format/entries.js'
import type { Head, Mailbox } from '../../format/row.js'
import { capture, saveSnapshot } from '../../positions/capture.js'
import { reachPosition } from '../../rows/changes.js'
import type { Accounts } from '../accounts/accounts.js'
import { closeEndedJobs, launchJobs } from '../jobs/launching.js'
import { listsProblems } from '../problems/lists.js'

type WaitFacts = Pick<Head, 'wait' | 'waitingFor'>

export function* runCheckpoint(scope: Scope, accounts: Accounts): Routine {
  const { session } = accounts
  const { journal, contexts } = session.saved
  const isResumedHere = session.reentry.end()
  if (!isResumedHere) return yield* savePosition(accounts, scope, {}, () => false)
  const value = journal.position?.value
  if (value !== undefined)
    returnFromStep(scope.strand, yield* session.store.await(scope, () => contexts.loadValue('value', value)))
}

/** Saves the position, with the jobs so far. If `isIdle` holds for the very mailbox that is saved, the run pauses. */
export function* savePosition(
  accounts: Accounts,
  scope: Scope,
  facts: WaitFacts,
  isIdle: (mailbox: Mailbox) => boolean,
): Routine {
  const { session, rollbacks } = accounts
  session.reachFrontier()
  if (!scope.mayProceed()) return
  yield* rollbacks.undoUnreached(scope)
  const isPaused = yield* session.store.await(scope, () =>
    session.writer.inTurn(() => write(accounts, scope, facts, isIdle)),
  )
  if (!isPaused) return
  session.pause(facts.waitingFor)
  scope.strand.stop('waiting')
}

async function write(
  accounts: Accounts,
  scope: Scope,
  facts: WaitFacts,
  isIdle: (mailbox: Mailbox) => boolean,
): Promise<boolean> {
  const { session, records, replay } = accounts
  const { saved, writer, inbox } = session
  const { journal, contexts } = saved
  const place = addressOf(scope)
  await records.saveLeftOut()
  // The session was given up meanwhile, and the run has unwound.
  if (session.isHalted) return false
  const snapshot = await saveSnapshot(contexts, capture(session.base, scope), { isThorough: true })
  const position: PositionEntry = { type: 'position', at: saved.clock.now(), effects: journal.effectCount, ...snapshot }
  if (session.savesSteps) position.value = await contexts.saveReturned(scope.strand.value)
  const carried = replay.takeResultsBeyond(place)
  let compacted: Entry[] | undefined
  if (writer.isDueForCompaction) {
    await closeEndedJobs(session)
    compacted = writer.compacted(position, carried)
  }

  // From here on only the store can fail.
  const jobs = launchJobs(accounts)
  for (const entry of [...session.answers.takeUpdates(), position, ...carried]) writer.record(entry)
  writer.noteProgress()
  writer.head = extended(writer.head, { wait: undefined, waitingFor: undefined, isQueued: undefined, ...facts, place })
  const { release } = await writer.write((mailbox) => {
    // This comes first, since it uses up the answers of jobs that are stale.
    const pauses = isIdle(mailbox)
    const hasProblems = listsProblems(session, mailbox)
    return reachPosition(inbox.withoutUsed(mailbox), { wait: facts.wait, jobs, hasProblems, pauses })
  }, compacted)
  inbox.markSaved()
  records.unlaunched.clear()
  return release === true
}
