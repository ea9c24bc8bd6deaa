import { BASE } from '../../context/errors.js'
import { Unsaved, Values } from '../../context/values.js'
import { observeAlong, reopen, type Scope, scopeAt } from '../../interpreter/ports/durable.js'
import type { HandoffNode, JobNode } from '../../tree/durable-nodes.js'
import type { Node } from '../../tree/nodes.js'
import { seed } from '../format/contexts.js'
import { printMailbox, readMailbox, readState } from '../format/row.js'
import { loadSnapshot } from '../positions/capture.js'
import type { Route } from '../positions/steps.js'
import { post } from '../signals/mailbox.js'
import { isFinished } from '../store/backend.js'
import { crashesOf, Lease } from '../store/lease.js'
import { type Backoff, DEFAULT_BACKOFF, delayAfter } from './backoff.js'
import { giveBack, keepsCrashing, withCancel } from './faults.js'
import { abandonJob, endJob } from './job-ending.js'
import { isBeside } from './job-rows.js'
import { pass, reenter } from './pass.js'
import { SavedRun, type Source } from './saved-run.js'
import type { Stop } from './session.js'
import { SessionJournal } from './session-journal.js'
import { WorkerStopped } from './slot.js'
import { tidy } from './tidy.js'

/** How long a job stands back while its run is rolling back. The run cancels it long before that. */
const STAND_BACK = 60_000

const CANCELLED: Stop = { outcome: 'cancelled' }
const GIVEN_UP: Stop = {
  outcome: 'failure',
  errors: [{ key: BASE, message: 'The job used up its attempts without ending' }],
}

/** Makes one attempt at a job or a handoff, unless another process gets there first. */
export async function runJob(job: SavedRun, backoff: Backoff, isAlone = false): Promise<void> {
  job.checkFlow()
  const lease = await Lease.take(job, job.mailbox, isAlone)
  if (lease) await runLeased(job, lease, backoff, keepsCrashing(job.mailbox, backoff))
}

async function runLeased(job: SavedRun, lease: Lease, backoff: Backoff, isKiller: boolean): Promise<void> {
  const found = job.findRoute()
  const route = typeof found === 'object' ? found : []
  // Only a job that is cancelled may have lost its place.
  const node = route.at(-1) as JobNode | HandoffNode
  const isHandoff = node?.kind === 'handoff'
  // A job that has taken its workers down rolls back, and fails its wait. Leaving gets as many attempts again.
  if (isKiller && (isHandoff || crashesOf(job.mailbox) >= 2 * Math.max(backoff.attempts, 2)))
    return abandonJob(job, node, lease)
  // A handoff is tried until it succeeds.
  const limit = isHandoff ? Infinity : backoff.attempts
  const { attempts } = lease.mailbox
  const isRetried = (): boolean => attempts < limit && !session.isCancelled && !session.leaving
  const session: SessionJournal = new SessionJournal(job, lease, { isRetried })
  try {
    const verdict = lease.mailbox.cancel ? 'cancelled' : await verdictOfRun(job)
    if (verdict === 'later') {
      const wakeAt = job.clock.now() + STAND_BACK
      return await session.writer.release((mailbox) => ({ mailbox: { ...mailbox, attempts: attempts - 1 }, wakeAt }))
    }
    const stop =
      verdict === 'cancelled' ? CANCELLED : (isKiller || attempts > limit) && !job.history.end ? GIVEN_UP : undefined
    const outside = await beginJob(session, route, stop)
    const { base } = session
    if (!job.history.end || stop) await session.run(pass(session, outside, () => base.execute(bodyOf(node, job, base))))
    if (base.strand.outcome === 'exception' && isRetried()) {
      job.report(base.strand.error)
      // If what this attempt leaves in doubt cannot be saved, the next must take it for one that was cut short.
      await session.writer.flush()
      return await session.writer.release(({ cancel }) => ({
        wakeAt: job.clock.now() + (cancel ? 0 : delayAfter(attempts, backoff)),
      }))
    }
    while (!(await endJob(session, node))) {
      reopen(base.strand)
      reenter(session, { route: [], address: [], frames: [], depth: 0, stop: CANCELLED }, [])
      await session.run(pass(session, outside, () => undefined))
    }
  } catch (fault) {
    await giveBack(session, fault, backoff)
    // Its run takes a finished job over, to roll it back.
    if (job.history.end && lease.isDropped && Object(fault).code === 'lease_lost') return
    throw fault
  } finally {
    session.close()
  }
  await tidy(job.storage, lease.row)
}

/** A job starts only for a run that has not failed or been cancelled, unless it is kept whatever becomes of the run. */
async function verdictOfRun({ storage, row, head, mailbox }: SavedRun): Promise<'go' | 'later' | 'cancelled'> {
  if (mailbox.isKept || isBeside({ address: head.place ?? [] })) return 'go'
  const run = await storage.backend.read(row.parent as string)
  const parent = run && readState(run).head
  if (!run || (head.run !== undefined && head.run !== parent?.id)) return 'go'
  if (isFinished(run.status)) return run.status === 'failure' || run.status === 'cancelled' ? 'cancelled' : 'go'
  return parent?.isRollingBack || readMailbox(run).cancel ? 'later' : 'go'
}

/** Returns the scope for the rollbacks that no chain of the job is left to run. */
async function beginJob(session: SessionJournal, route: Route, given: Stop | undefined): Promise<Scope> {
  const { history, contexts, head, outline, root } = session.saved
  const { place = [] } = head
  const { position, stop: saved } = history
  const start = await loadSnapshot(contexts, position as NonNullable<typeof position>)
  const stopped = saved && (await loadSnapshot(contexts, saved))
  const { now, root: layer } = stopped ?? start
  const path = [root.name, ...place.map(({ name }) => name)]
  const toBase = (top: Scope): Scope => observeAlong(scopeAt(top, route, place, position?.since ?? 0), route, path)
  // What the job writes goes into a layer of its own, and is its answer.
  await session.begin(seed(new Values({ now }), layer).fork(), toBase)
  const { length: depth } = place
  const origin = {
    route: saved && route.length > 0 ? outline.routeToward(saved.address).slice(route.length) : [],
    address: saved?.address.slice(depth) ?? [],
    frames: stopped?.frames ?? [],
  }
  const stop = saved ?? given
  // A job that is given up on runs none of its handlers, which may be what kills the process.
  reenter(session, { ...origin, ...(given === GIVEN_UP && { frames: [] }), depth, stop }, session.effects.load(depth))
  return session.base.enter()
}

function bodyOf(node: JobNode | HandoffNode, job: SavedRun, { values }: Scope): Node {
  if (node.kind === 'job') return node.body
  const { to, via, continueFrom } = node
  const name = `handoff to ${to}`
  const context = Object.fromEntries(
    Object.entries(values.toObject()).filter(([, value]) => !(value instanceof Unsaved)),
  )
  const run = (): unknown => via.send({ to, uid: job.row.parent as string, continueFrom, context })
  return { kind: 'timeout', name, milliseconds: 10_000, body: { kind: 'function', name, run } }
}

/** Takes back a job of a run that is rolling back. One that is running is told, and rolls back by itself. */
export async function cancelJob(run: Source, uid: string): Promise<void> {
  const { storage } = run
  const source = sourceOfJobs(run)
  for (;;) {
    const row = await storage.backend.read(uid)
    if (!row || isFinished(row.status)) return
    const mailbox = readMailbox(row)
    if (mailbox.token === 0) {
      const change = { status: 'cancelled', mailbox: printMailbox(mailbox), wakeAt: null } as const
      if (await storage.backend.update(uid, row.revision, change)) return
      continue
    }
    const job = await SavedRun.open(source, row)
    if (!job) continue
    if (!mailbox.cancel && job.history.end) {
      // It has finished, so a holder that has yet to let go runs none of its code.
      const lease = await Lease.take(job, { ...withCancel(mailbox), isHeld: undefined })
      if (lease) return runLeased(job, lease, DEFAULT_BACKOFF, false)
    } else if (!mailbox.cancel || mailbox.stuck) {
      // It is due from here on, so a worker does the rest if this process cannot.
      if (await post(job, { ...withCancel(mailbox), stuck: undefined }, { wakeAt: 0 })) storage.cancels.notify(uid)
    } else return row.leased || crashesOf(mailbox) > 1 ? undefined : runJob(job, DEFAULT_BACKOFF)
  }
}

/** The first try is made at once, so that a handoff does not wait for a worker. One that fails is left to a worker. */
export async function sendHandoffs(run: SavedRun, uids: Iterable<string>, backoff: Backoff): Promise<void> {
  for (const uid of uids) {
    try {
      const row = await run.storage.backend.read(uid)
      const job = row?.revision === 0 && (await SavedRun.open(sourceOfJobs(run), row))
      if (job) await runJob(job, backoff)
    } catch (error) {
      if (!(error instanceof WorkerStopped)) run.report(error)
    }
  }
}

/** A job has neither the signal nor the trace of the call that runs its run. */
function sourceOfJobs({ storage, flow, options, slot }: Source): Source {
  return { storage, flow, slot, options: { ...options, signal: undefined, trace: false } }
}
