import { Values } from '../../context/values.js'
import { amend, doubtError, observeAlong, type RunResult, reopen, runRoot } from '../../interpreter/ports/durable.js'
import { extended } from '../../shared/values.js'
import { seed } from '../format/contexts.js'
import { reviveError } from '../format/errors.js'
import type { Mailbox } from '../format/row.js'
import { loadSnapshot } from '../positions/capture.js'
import { isFinished } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { type Backoff, DEFAULT_BACKOFF, isOwnFault } from './backoff.js'
import { type Ending, saveEnding } from './ending.js'
import { giveBack } from './faults.js'
import { cancelJob, sendHandoffs } from './job.js'
import { type Origin, pass, reenter } from './pass.js'
import { doubtsOf, problemsOfJobs } from './problems.js'
import { resultOf, savedResult } from './saved-result.js'
import type { SavedRun } from './saved-run.js'
import { SessionJournal } from './session-journal.js'
import { WorkerStopped } from './slot.js'
import { tidy } from './tidy.js'

interface Advance {
  /** For a run that starts here. */
  readonly params?: Values
  /** The id of a signal to take back after a fault, so that the caller can simply send it again. */
  readonly withdraw?: string
  /** A worker's. With one, no caller gets the result. */
  readonly backoff?: Backoff
}

const CANCELLED = { outcome: 'cancelled' } as const

/** Runs a leased run as far as it goes. Returns its result, and the ids of the signals that it used. */
export async function advance(
  saved: SavedRun,
  lease: Lease,
  { params, withdraw, backoff }: Advance = {},
): Promise<[RunResult, Set<string>]> {
  let cancels: Promise<unknown> | undefined
  const session = new SessionJournal(saved, lease, {
    cancelJob(uid) {
      const cancel = cancelJob(saved, uid)
      cancels = Promise.allSettled([cancels, cancel])
      return cancel
    },
  })
  const isFromWait = saved.row.status === 'waiting' && !saved.isInterrupted
  const listed = saved.history.rollbackErrors.length
  const reportProblems = (hasEnded: boolean): void => {
    const { run, strand } = session.top
    // Those from before the wait have been heard of. A job reports its own.
    const heard = isFromWait && strand.outcome !== 'exception' ? listed : 0
    for (const error of run.rollbackErrors.slice(heard)) saved.report(error)
    if (hasEnded) for (const path of doubtsOf(saved)) saved.report(doubtError(run.uid, path))
  }
  let ending: Ending | undefined
  try {
    ending = await runToPause(session, params)
  } catch (fault) {
    await giveBack(session, fault, backoff ?? DEFAULT_BACKOFF, withdraw)
    // A job that it was rolling back has a lease of its own to give back.
    if (fault instanceof WorkerStopped) await cancels
    // The last write was on its way when the worker stopped, so no later holder will report what it saved.
    if (fault instanceof WorkerStopped && !lease.mailbox.isHeld && lease.row.status !== 'running') {
      reportProblems(isFinished(lease.row.status))
      if (session.top.strand.outcome === 'exception') throw session.top.strand.error
    }
    // That the run is stuck has been reported, and a worker has no caller to tell.
    if (backoff && isOwnFault(fault)) return [await savedResult(saved), session.inbox.used]
    throw fault
  } finally {
    session.close()
  }
  await sendHandoffs(saved, session.handoffs, backoff ?? DEFAULT_BACKOFF)
  await tidy(saved.storage, lease.row).catch(saved.report)

  const { run, strand } = session.top
  const isThrown = strand.outcome === 'exception'
  if (isThrown || backoff) reportProblems(ending !== undefined)
  if (isThrown) throw strand.error
  const { rollbackErrors = [], inDoubt = [] } = ending?.ofJobs ?? problemsOfJobs(session.inbox, lease.mailbox)
  const result = amend(resultOf(saved, session.top, ending ? undefined : session.writer.head.place), {
    rollbackErrors: [...run.rollbackErrors, ...rollbackErrors.map(reviveError)],
    inDoubt: [...doubtsOf(saved), ...inDoubt],
    waitingFor: session.waitingFor,
  })
  return [result, session.inbox.used]
}

/** Returns `undefined` for a run that waits. What it throws is a fault, and leaves the lease with the caller. */
async function runToPause(session: SessionJournal, params: Values | undefined): Promise<Ending | undefined> {
  const { saved, writer, lease } = session
  const { root, contexts } = saved
  const snapshot = params ? undefined : await loadSnapshot(contexts, saved.snapshot)
  await session.begin(snapshot ? seed(new Values({ now: snapshot.now }), snapshot.root) : (params as Values))
  const { top } = session
  if (snapshot)
    reenter(
      session,
      extended(originOf(saved, lease.mailbox), { frames: snapshot.frames, depth: 0 }),
      session.effects.load(0),
    )
  else session.reachFrontier()
  for (;;) {
    await session.run(pass(session, observeAlong(top.enter(), [root], [root.name]), () => runRoot(root, top)))
    if (session.waitingFor) return undefined
    const ending = await session.run(session.await(top, () => writer.inTurn(() => saveEnding(session))))
    if (ending) return ending
    // A cancel came with the last step. The root class is entered again, only to be left.
    reopen(top.strand)
    const frames = [{ kind: 'interactor', since: 0, layer: undefined }]
    reenter(session, { route: [root], address: [], frames, depth: 0, stop: CANCELLED }, [])
  }
}

function originOf(saved: SavedRun, { cancel }: Mailbox): Pick<Origin, 'route' | 'address' | 'stop'> {
  const { outline, head, history } = saved
  const { stop } = history
  const { place: address = [] } = head
  if (stop) return { route: outline.routeToward(stop.address), address: stop.address, stop }
  // No class has been entered, so there is no handler to run either.
  if (cancel && head.isQueued && !saved.isInterrupted) return { route: [], address, stop: CANCELLED }
  if (cancel && typeof saved.findRoute() === 'string')
    return { route: outline.routeToward(address), address, stop: CANCELLED }
  return { route: saved.route() ?? [], address }
}

/** Takes a run up if it has work that no process is doing. Otherwise it gives the result so far. */
export async function takeUpIfDue(saved: SavedRun): Promise<RunResult> {
  if (!saved.isDue) return savedResult(saved)
  saved.checkFlow()
  const lease = await Lease.take(saved, saved.mailbox)
  return lease ? (await advance(saved, lease))[0] : savedResult(saved)
}
