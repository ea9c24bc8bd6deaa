import { addressOf, type Routine, type Scope } from '../../interpreter/ports/durable.js'
import { extended } from '../../shared/values.js'
import type { Entry, PositionEntry } from '../format/entries.js'
import type { Head, Mailbox } from '../format/row.js'
import { capture, saveSnapshot } from '../positions/capture.js'
import { LAST_TIME } from '../store/backend.js'
import type { Effects } from './effects.js'
import { closeEndedJobs, jobRows } from './job-rows.js'
import { flagOf } from './problems.js'
import type { Results } from './results.js'
import type { Session } from './session.js'

/** What a wait or a checkpoint needs of the journal. */
export type PausingSession = Session & { readonly effects: Effects; readonly replay: Results }

type WaitFacts = Pick<Head, 'wait' | 'waitingFor'>

export function* runCheckpoint(scope: Scope, session: PausingSession): Routine {
  if (!session.reentry?.end()) yield* savePosition(session, scope, {}, () => false)
}

/** Saves the position, with the jobs so far. If `isIdle` holds for the very mailbox that is saved, the run pauses. */
export function* savePosition(
  session: PausingSession,
  scope: Scope,
  facts: WaitFacts,
  isIdle: (mailbox: Mailbox) => boolean,
): Routine {
  session.reachFrontier()
  if (!scope.mayProceed()) return
  yield* session.effects.undoUnreached(scope)
  const isPaused = yield* session.await(scope, () => session.writer.inTurn(() => write(session, scope, facts, isIdle)))
  if (!isPaused) return
  session.waitingFor = facts.waitingFor
  scope.strand.stop('waiting')
}

async function write(
  session: PausingSession,
  scope: Scope,
  facts: WaitFacts,
  isIdle: (mailbox: Mailbox) => boolean,
): Promise<boolean> {
  const { saved, writer, inbox, effects } = session
  const { history, contexts } = saved
  const place = addressOf(scope)
  await effects.saveLeftOut()
  // The session was given up meanwhile, and the run has unwound.
  if (session.fault) return false
  const snapshot = await saveSnapshot(contexts, capture(session.base, scope), { isThorough: true })
  const position: PositionEntry = {
    type: 'position',
    at: saved.clock.now(),
    effects: history.lastEffect || undefined,
    ...snapshot,
  }
  const carried = session.replay.unreached(place)
  const entries = (): Entry[] => [...history.snapshot(position), ...carried]
  const isDue = writer.isDueForCompaction
  if (isDue) await closeEndedJobs(session)
  const compacted = isDue ? writer.compacted(entries) : undefined

  // From here on only the store can fail.
  const jobs = jobRows(session, effects.unlaunched, false)
  for (const [n, { uid }] of jobs) writer.record({ type: 'update', n, job: uid })
  for (const entry of [...session.answers.takeUpdates(), position, ...carried]) writer.record(entry)
  writer.noteProgress()
  writer.head = extended(writer.head, { wait: undefined, waitingFor: undefined, isQueued: undefined, ...facts, place })
  const time = Math.min(facts.wait?.deadline ?? Infinity, facts.wait?.remindAt ?? Infinity)
  const edit = await writer.write((mailbox) => {
    const release = isIdle(mailbox)
    return {
      jobs: [...jobs.values()],
      status: facts.wait ? 'waiting' : 'running',
      wakeAt: time <= LAST_TIME ? time : null,
      mailbox: extended(inbox.withoutUsed(mailbox), {
        attempts: 0,
        isInterrupted: undefined,
        hasProblems: flagOf(saved, inbox, mailbox),
      }),
      release,
    }
  }, compacted)
  inbox.markSaved()
  effects.markLaunched()
  return edit?.release === true
}
