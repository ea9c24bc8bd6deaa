import { Values } from '../../../context/values.js'
import {
  amend,
  observeAlong,
  type Routine,
  RunResult,
  runRoot,
  type Scope,
} from '../../../interpreter/ports/durable.js'
import { extended } from '../../../shared/values.js'
import { seed } from '../../format/contexts.js'
import { reviveError } from '../../format/errors.js'
import type { Mailbox, Problems } from '../../format/row.js'
import { loadSnapshot } from '../../positions/capture.js'
import { type Backoff, DEFAULT_BACKOFF } from '../../rows/backoff.js'
import { isFinished } from '../../store/backend.js'
import { Lease } from '../../store/lease.js'
import type { Accounts } from '../accounts/accounts.js'
import { cancelJob, sendHandoffs } from '../jobs/from-run.js'
import { runPutOffJobs } from '../jobs/put-off-turns.js'
import { doubtsOf, problemsOfJobs, reportDoubts } from '../problems/lists.js'
import { checkFlow, findRoute, routeOf } from '../saved/flow-match.js'
import { resultOf, savedResult } from '../saved/saved-result.js'
import type { SavedRun } from '../saved/saved-run.js'
import { isLasting, WorkerStopped } from '../session/faults.js'
import { CANCELLED, type SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import { driveRow, type NextUp, type Role } from './driver.js'
import { saveEnding } from './ending.js'
import { pass, type ResumePoint, reenter } from './pass.js'
import { beginRun } from './session-hooks.js'
import { tidy } from './tidy.js'
import { loadWaived } from './waived.js'

interface RunStart {
  /** For a run that starts here. */
  readonly params?: Values
  /** The id of a signal to take back after a fault, so that the caller can simply send it again. */
  readonly withdraw?: string
  /** A worker's. With one, no caller gets the result. */
  readonly backoff?: Backoff
}

export interface Advanced {
  readonly result: RunResult
  /** The ids of the signals that the run used. */
  readonly used: ReadonlySet<string>
}

/** Runs a leased run as far as it goes. */
export function advance(saved: SavedRun, lease: Lease, start: RunStart = {}): Promise<Advanced> {
  const { params, withdraw, backoff = DEFAULT_BACKOFF } = start
  const role = new RunRole(saved, params, backoff, start.backoff === undefined)
  return driveRow(saved, lease, role, { backoff, withdraw })
}

/** Takes a run up if it has work that no process is doing. Otherwise it gives the result so far. */
export async function takeUpIfDue(saved: SavedRun): Promise<RunResult> {
  await runPutOffJobs(saved, saved.head.next)
  if (!saved.isDue) return savedResult(saved)
  checkFlow(saved)
  const lease = await Lease.take(saved, saved.mailbox)
  return lease ? (await advance(saved, lease)).result : savedResult(saved)
}

class RunRole implements Role<Advanced> {
  /** The cancels of its jobs that are under way. */
  private cancels: Promise<unknown> | undefined
  /** Set once its ending is saved: what its jobs had sent it by then. */
  private ending: Problems | undefined
  /** How many rollback errors were reported before the wait that it goes on from. */
  private readonly reported: number

  constructor(
    private readonly saved: SavedRun,
    private readonly params: Values | undefined,
    private readonly backoff: Backoff,
    private readonly hasCaller: boolean,
  ) {
    this.reported = saved.isAtWait ? saved.journal.rollbackErrors.length : 0
  }

  cancelJob(uid: string): Promise<void> {
    const cancel = cancelJob(this.saved, uid)
    this.cancels = Promise.allSettled([this.cancels, cancel])
    return cancel
  }

  isRetried(): boolean {
    return false
  }

  async begin(accounts: Accounts): Promise<NextUp> {
    const { saved, params } = this
    const { session, rollbacks } = accounts
    if (params) {
      await beginRun(accounts, params)
      session.reachFrontier()
      return 'pass'
    }
    const { isWaived } = session.lease.mailbox
    const { now, root, frames } = await (isWaived ? loadWaived(saved) : loadSnapshot(saved.contexts, saved.snapshot))
    const stop = await beginRun(accounts, seed(new Values({ now }), root))
    const way = wayDown(saved, session.lease.mailbox, stop)
    reenter(accounts, extended(way, { frames, depth: 0 }), rollbacks.load(0))
    return 'pass'
  }

  pass(accounts: Accounts): Routine {
    const { root } = this.saved
    const { top } = accounts.session
    return pass(accounts, outsideRoot(accounts.session), () => runRoot(root, top))
  }

  async save(accounts: Accounts): Promise<NextUp> {
    const { session } = accounts
    if (session.waitingFor) return 'done'
    this.ending = await session.run(
      session.store.await(session.top, () => session.writer.inTurn(() => saveEnding(accounts))),
    )
    return this.ending ? 'done' : 'cancel'
  }

  wayBackIn(): ResumePoint {
    const frames = [{ kind: 'interactor', since: 0, layer: undefined }]
    return { route: [this.saved.root], address: [], frames, depth: 0 }
  }

  async finish(session: Session): Promise<Advanced> {
    const { saved, ending } = this
    const { top, lease, inbox } = session
    await sendHandoffs(saved, session.handoffs, this.backoff)
    await tidy(saved.storage, lease.row).catch(saved.report)
    if (session.firstPutOff) await runPutOffJobs(saved, session.firstPutOff, this.backoff)
    // No result will carry its problems to a caller.
    if (hasThrown(session) || !this.hasCaller) this.reportAndRethrow(session, ending !== undefined)
    const { rollbackErrors = [], inDoubt = [] } = ending ?? problemsOfJobs(inbox, lease.mailbox)
    const result = amend(resultOf(saved, top, ending ? undefined : session.writer.head.place), {
      rollbackErrors: [...top.run.rollbackErrors, ...rollbackErrors.map(reviveError)],
      inDoubt: [...doubtsOf(saved), ...inDoubt],
      waitingFor: session.waitingFor,
    })
    await RunResult.prepareOutput(result)
    return { result, used: inbox.used }
  }

  async afterFault(session: Session, fault: unknown): Promise<Advanced> {
    const { lease, inbox } = session
    if (fault instanceof WorkerStopped) {
      // A job that it was rolling back has a lease of its own to give back.
      await this.cancels
      // Its pause or its ending was already on the way to the store, so no later holder will report what that saved.
      const wasSaved = !lease.mailbox.isHeld && lease.row.status !== 'running'
      if (wasSaved) this.reportAndRethrow(session, isFinished(lease.row.status))
    }
    // That the run is stuck has been reported, and a worker has no caller to tell.
    if (!this.hasCaller && isLasting(fault)) return { result: await savedResult(this.saved), used: inbox.used }
    throw fault
  }

  /** Tells `onError` of the run's own problems, and throws its exception if it has one. A job reports its own. */
  private reportAndRethrow(session: Session, hasEnded: boolean): void {
    const { run, strand } = session.top
    for (const error of run.rollbackErrors.slice(hasThrown(session) ? 0 : this.reported)) this.saved.report(error)
    if (hasEnded) reportDoubts(session)
    if (hasThrown(session)) throw strand.error
  }
}

/** A scope outside the root class, in sight of its middleware. */
export function outsideRoot({ top, saved: { root } }: Session): Scope {
  return observeAlong(top.enter(), [root], [root.name])
}

function hasThrown({ top }: Session): boolean {
  return top.strand.outcome === 'exception'
}

function wayDown(
  saved: SavedRun,
  { cancel, isWaived }: Mailbox,
  stop: SettledStop | undefined,
): Pick<ResumePoint, 'route' | 'address' | 'stop'> {
  const { outline, head, journal, place: address } = saved
  if (journal.stop) return { route: outline.routeToward(journal.stop.address), address: journal.stop.address, stop }
  if (!cancel) return { route: routeOf(saved), address }
  // No class has been entered, so there is no handler to run either.
  if (head.isQueued && !saved.isInterrupted) return { route: [], address, stop: CANCELLED }
  // A loop or a hook on the way down to its position may need a value that it lacks.
  if (isWaived && head.place) return { route: outline.routeToward(address), address, stop: CANCELLED }
  const route = findRoute(saved)
  // Today's flow has lost its wait, so it is left from as near to that as the flow allows.
  if (typeof route === 'string') return { route: outline.routeToward(address), address, stop: CANCELLED }
  return { route, address }
}
