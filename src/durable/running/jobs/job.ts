import { BASE } from '../../../context/errors.js'
import { Unsaved, Values } from '../../../context/values.js'
import {
  keyOf,
  observeAlong,
  type Routine,
  type Scope,
  scopeAt,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { NodeOfJob } from '../../../tree/durable-nodes.js'
import type { Node } from '../../../tree/nodes.js'
import { seed } from '../../format/contexts.js'
import type { PositionEntry } from '../../format/entries.js'
import { readMailbox, readState } from '../../format/row.js'
import { isBeside } from '../../positions/addresses.js'
import { loadSnapshot } from '../../positions/capture.js'
import type { Route } from '../../positions/steps.js'
import type { Backoff } from '../../rows/backoff.js'
import { retryJobLater, standBack } from '../../rows/changes.js'
import { crashesOf, hasRolledBack, keepsCrashing, mayBeOnItsRun } from '../../rows/state.js'
import { isFinished } from '../../store/backend.js'
import { Lease } from '../../store/lease.js'
import { unlistJob } from '../../store/stuck-jobs.js'
import type { Accounts } from '../accounts/accounts.js'
import { failedAttemptsAtJob } from '../accounts/attempts.js'
import { driveRow, type NextUp, type Role } from '../driver/driver.js'
import { pass, type ResumePoint, reenter, willBeRetried } from '../driver/pass.js'
import { beginRun } from '../driver/session-hooks.js'
import { tidy } from '../driver/tidy.js'
import { checkFlow, findRoute } from '../saved/flow-match.js'
import type { SavedRun } from '../saved/saved-run.js'
import { CANCELLED, type SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import { abandonJob, endJob } from './ending.js'
import { isBeforeItsTurn } from './put-off-order.js'
import { belongsTo, checkRunCanHear } from './to-run.js'

/** How long a job stands back while its run is rolling back, or it is not its turn. It is cancelled or run long before that. */
const STAND_BACK = 60_000

const GIVEN_UP: SettledStop = {
  outcome: 'failure',
  errors: [{ key: BASE, message: 'The job used up its attempts without ending' }],
}

/** A job that is `kept` goes ahead too, and its run will never roll it back. */
type Verdict = 'go' | 'kept' | 'later' | 'cancelled'

/** Stands for the code in a handoff's key. The receiver's name would change the key when the receiver is renamed. */
const HANDOFF_CODE = 'handoff'

/** Makes one attempt at a job or a handoff, unless another process gets there first. */
export async function runJob(job: SavedRun, backoff: Backoff, isAlone = false): Promise<void> {
  checkFlow(job)
  const lease = await Lease.take(job, job.mailbox, isAlone)
  if (lease) await runLeasedJob(job, lease, backoff, keepsCrashing(job.mailbox, backoff))
}

/** With `isKiller`, the job has taken its workers down so often that it only rolls back, and fails its wait. */
export async function runLeasedJob(job: SavedRun, lease: Lease, backoff: Backoff, isKiller: boolean): Promise<void> {
  await attemptJob(job, lease, backoff, isKiller)
  if (mayBeOnItsRun(job)) await unlistJob(job.storage, job.row)
}

function attemptJob(job: SavedRun, lease: Lease, backoff: Backoff, isKiller: boolean): Promise<void> {
  const found = findRoute(job)
  // Only a job that is cancelled may have lost its place.
  const route = typeof found === 'string' ? [] : found
  const node = route.at(-1) as NodeOfJob | undefined
  const isHandoff = node?.kind === 'handoff'
  // Rolling back gets as many crashes again. A handoff has nothing to roll back.
  const isHopeless = isKiller && (isHandoff || crashesOf(job.mailbox) >= 2 * Math.max(backoff.attempts, 2))
  if (isHopeless) return abandonJob(job, node, lease)
  // A handoff is tried until it succeeds.
  const limit = isHandoff ? Infinity : backoff.attempts
  // The mailbox has not counted an attempt that failed, and then lost its holder while it was rolling back.
  const attempt = Math.max(lease.mailbox.attempts, failedAttemptsAtJob(job.journal) + 1)
  // A step of `.afterSuccess` is tried again only if it was cut short, as in a run that is not stored it has one try.
  const isLast = attempt >= limit || node?.kind === 'afterSuccess'
  const tries = { attempt, isLast, isGivenUp: isKiller || attempt > limit, backoff }
  return driveRow(job, lease, new JobRole(job, route, tries), { backoff })
}

interface Tries {
  /** The number of this one. */
  readonly attempt: number
  readonly isLast: boolean
  /** It has had all its attempts, and none has ended. */
  readonly isGivenUp: boolean
  readonly backoff: Backoff
}

class JobRole implements Role<void> {
  private readonly node: NodeOfJob
  private outside!: Scope
  private isKept = false

  constructor(
    private readonly job: SavedRun,
    private readonly route: Route,
    private readonly tries: Tries,
  ) {
    this.node = route.at(-1) as NodeOfJob
  }

  /** A job's own jobs get no row. */
  async cancelJob(): Promise<void> {}

  isRetried(session: Session): boolean {
    return !this.tries.isLast && !session.isCancelled && !session.settledStop
  }

  async begin(accounts: Accounts): Promise<NextUp> {
    const { job, node, tries } = this
    const { lease, writer } = accounts.session
    const verdict = lease.mailbox.cancel ? 'cancelled' : await verdictOfRun(job)
    this.isKept = verdict === 'kept'
    if (verdict === 'later') {
      const until = job.clock.now() + STAND_BACK
      await writer.release((mailbox) => standBack(mailbox, tries.attempt, until))
      return 'done'
    }
    if (verdict === 'cancelled') return this.enter(accounts, CANCELLED)
    // Otherwise a job whose answer was refused would do its work again at each try.
    const isRepeat = job.mailbox.token > 0
    if (isRepeat && node.kind === 'job' && node.continueFrom) await checkRunCanHear(job, node.continueFrom)
    if (!job.journal.end) return this.enter(accounts, tries.isGivenUp ? GIVEN_UP : undefined)
    // An earlier holder saved its answer, so only its ending is left.
    await this.enter(accounts, undefined)
    return 'save'
  }

  pass(accounts: Accounts): Routine {
    const { base } = accounts.session
    const start = (): Work => base.execute(bodyOf(this.node, this.job, base))
    // An attempt that an earlier holder was leaving is left to its end, unless the whole job has stopped since.
    const hasStopped = accounts.session.settledStop !== undefined
    return pass(accounts, this.outside, hasStopped ? start : () => accounts.stops.enclose(base, start))
  }

  async save(accounts: Accounts): Promise<NextUp> {
    const { session } = accounts
    if (!willBeRetried(session)) return (await endJob(accounts, this.node, this.isKept)) ? 'done' : 'cancel'
    const { job, tries } = this
    job.report(session.base.strand.error)
    // If what this attempt leaves in doubt cannot be saved, the next must take it for one that was cut short.
    await session.writer.flush()
    await session.writer.release((mailbox) => retryJobLater(mailbox, tries.attempt, job.clock.now(), tries.backoff))
    return 'done'
  }

  wayBackIn(): ResumePoint {
    return { route: [], address: [], frames: [], depth: 0 }
  }

  finish({ lease }: Session): Promise<void> {
    return tidy(this.job.storage, lease.row)
  }

  async afterFault({ lease }: Session, fault: unknown): Promise<void> {
    // Its run takes a finished job over, to roll it back.
    const isTakenOver = this.job.journal.end && lease.isDropped && Object(fault).code === 'lease_lost'
    if (!isTakenOver) throw fault
  }

  /** A stop that the journal has comes before the `given` one. */
  private async enter(accounts: Accounts, given: SettledStop | undefined): Promise<NextUp> {
    const { job, route } = this
    const { journal, contexts, place, root } = job
    const position = journal.position as PositionEntry
    const { since = 0 } = position
    const start = await loadSnapshot(contexts, position)
    const { now, root: layer, frames } = journal.stop ? await loadSnapshot(contexts, journal.stop) : start
    const path = [root.name, ...place.map(({ name }) => name)]
    const toBase = (top: Scope): Scope => observeAlong(scopeAt(top, route, place, since), route, path)
    // What the job writes goes into a layer of its own, and is its answer.
    const stop = (await beginRun(accounts, seed(new Values({ now }), layer).fork(), toBase)) ?? given
    const depth = place.length
    // A job that is given up on runs none of its handlers, which may be what kills the process.
    const point = { ...this.wayToStop(), frames: given === GIVEN_UP ? [] : frames, depth, stop }
    reenter(accounts, point, accounts.rollbacks.load(depth))
    this.outside = accounts.session.base.enter()
    return 'pass'
  }

  /** From the job's own place. */
  private wayToStop(): Pick<ResumePoint, 'route' | 'address'> {
    const { journal, outline, place } = this.job
    if (!journal.stop) return { route: [], address: [] }
    const { address } = journal.stop
    const route = this.node ? outline.routeToward(address).slice(this.route.length) : []
    return { route, address: address.slice(place.length) }
  }
}

/** A job starts only for a run that has not failed or been cancelled, unless it is kept whatever becomes of the run. */
async function verdictOfRun(job: SavedRun): Promise<Verdict> {
  if (await isBeforeItsTurn(job)) return 'later'
  if (job.mailbox.isKept || isBeside(job.place)) return 'kept'
  const run = await job.storage.backend.read(job.row.parent as string)
  if (!run) return 'kept'
  const { head } = readState(run)
  if (!belongsTo(job, head)) return 'kept'
  if (isFinished(run.status)) return hasRolledBack(run.status) ? 'cancelled' : 'kept'
  return head.isRollingBack || readMailbox(run).cancel ? 'later' : 'go'
}

function bodyOf(node: NodeOfJob, job: SavedRun, base: Scope): Node {
  if (node.kind !== 'handoff') return node.body
  const { to, via, continueFrom } = node
  const name = `handoff to ${to}`
  const context = Object.fromEntries(
    Object.entries(base.values.toObject()).filter(([, value]) => !(value instanceof Unsaved)),
  )
  const handoff = { to, uid: job.row.parent as string, continueFrom, context }
  const run = (): unknown => via.send(handoff, { idempotencyKey: keyOf(base, HANDOFF_CODE) })
  return { kind: 'timeout', name, milliseconds: 10_000, body: { kind: 'function', name, run } }
}
