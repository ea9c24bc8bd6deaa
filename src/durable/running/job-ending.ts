import { BASE, type ErrorEntry } from '../../context/errors.js'
import { ABSENT, Unsaved } from '../../context/values.js'
import { doubtError, type Failure, failureError, pathOf, planOf, RunResult } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { HandoffNode, JobNode } from '../../tree/durable-nodes.js'
import type { Layer } from '../format/contexts.js'
import type { EndEntry } from '../format/entries.js'
import { saveError } from '../format/errors.js'
import { saveFailure } from '../format/failures.js'
import { type Problems, printMailbox, printState, type QueuedSignal } from '../format/row.js'
import { hasSeen, post, withSignal } from '../signals/mailbox.js'
import { fromJob, type Payload, writeSignal } from '../signals/payload.js'
import { isNever, NEVER } from '../store/backend.js'
import type { Lease } from '../store/lease.js'
import { isOwnFault } from './backoff.js'
import { keptEntries, printEnded } from './ending.js'
import { doubtsOf, hasProblems, ownProblems, withProblems } from './problems.js'
import { SavedRun } from './saved-run.js'
import type { Session } from './session.js'
import { endedHead, endedRow, tidy } from './tidy.js'

/**
 * Tells a job's run what came of it, and saves its end. One with rollbacks waits for its run to end. Returns false, and does
 * not end it, if the run has cancelled it meanwhile.
 */
export async function endJob(session: Session, node: JobNode | HandoffNode | undefined): Promise<boolean> {
  const { saved: job, base, writer, lease } = session
  const { history, head, contexts } = job
  const { outcome, error, ok, status } = base.strand
  if (ok && lease.mailbox.cancel) return false
  const name = `The job ${head.place?.at(-1)?.name}`
  const failure = ok ? undefined : base.errors.length > 0 ? base.errors : [{ key: BASE, message: `${name} failed` }]
  const isCalledOff = outcome === 'cancelled' && (session.leaving || session.isCancelled)
  const earlier = ok && history.end
  const written = earlier ? await contexts.load(earlier.root) : ok ? base.values.changes() : []
  // Once the run has its answer, a second pass must not come to another.
  if (ok && !earlier && (history.effects.size > 0 || session.savesSteps)) {
    const end: EndEntry = { type: 'end', at: job.clock.now(), now: base.values.timeline.now }
    session.record(end, async () =>
      Object.assign(end, { root: await contexts.save(written, { isThorough: true, onFault() {} }) }),
    )
  }
  const problems = ownProblems(job)
  const signal = node?.kind === 'job' && node.continueFrom
  if (signal || hasProblems(problems) || history.end) await writer.flush()
  if (ok && lease.mailbox.cancel) return false

  if (!ok && !isCalledOff) job.report(outcome === 'exception' ? error : failureError(name, new RunResult(base)))
  for (const one of base.run.rollbackErrors.splice(0)) job.report(one)
  for (const path of doubtsOf(job)) job.report(doubtError(base.run.uid, path))
  const isListed = !hasProblems(problems) || (await listOnRun(job, problems, ok ? 'finished' : 'stopped'))
  if (signal && !lease.mailbox.cancel) await answer(job, node, written, failure, base.strand.failure)

  const hasRollbacks = ok && base.strand.undos.length > 0 && head.run !== undefined
  const ended = { ...endedHead(writer.head, job), place: head.place, errors: failure, ...(!isListed && problems) }
  const entries = await lastEntries(job)
  const keepsRollbacks = entries.length > 0 || undefined
  const last = { ...ended, keepsRollbacks, error: outcome === 'exception' ? saveError(error) : undefined }
  const edit = await lease.write((mailbox) => {
    if (ok && mailbox.cancel) return undefined
    if (hasRollbacks && !mailbox.isKept)
      return { status: 'waiting', wakeAt: null, mailbox: { ...mailbox, hasProblems: keepsRollbacks }, release: true }
    return { ...endedRow(job, last, mailbox), state: printState(last, entries), status }
  })
  return edit !== undefined
}

/** A finished job has a journal only if `retryRun` may need it. */
async function lastEntries(job: SavedRun): Promise<string[]> {
  const { history, contexts, clock } = job
  if (history.rollbackErrors.length === 0) return []
  const end: EndEntry = {
    type: 'end',
    at: clock.now(),
    now: 0,
    root: await contexts.save([]),
    effects: history.lastEffect,
  }
  return printEnded(job, keptEntries(job), end)
}

/** Ends a job that keeps killing its process, with none of its code. Its run lists what it leaves undone. */
export async function abandonJob(job: SavedRun, node: JobNode | HandoffNode | undefined, lease: Lease): Promise<void> {
  const { history, head, row, root } = job
  const problem = `The job ${head.place?.at(-1)?.name} of the run ${row.parent} keeps losing its process, and is given up.`
  const pathsOf = (...states: string[]): string[] =>
    [...history.effects.values()].flatMap(({ state, address }) =>
      states.includes(state) ? pathOf(planOf(root).name, address) : [],
    )
  const left = pathsOf('finished', 'undoing').map(
    (path) => new RunError('keeps_crashing', `${problem} \`${path}\` is not rolled back. Undo it by hand.`),
  )
  const problems = withProblems({
    rollbackErrors: [...history.rollbackErrors, ...left.map((error) => saveError(error))],
    inDoubt: [...new Set([...doubtsOf(job), ...pathsOf('started')])],
  })
  const errors = [{ key: BASE, message: problem }]
  try {
    job.report(
      new RunError('keeps_crashing', `${problem} Mend the step that ends the process, or holds it past its lease.`),
    )
    const isListed = !hasProblems(problems) || (await listOnRun(job, problems, 'abandoned'))
    if (node?.continueFrom) await answer(job, node, [], errors)
    const last = { ...endedHead(head, job), place: head.place, errors, ...(!isListed && problems) }
    await lease.write((mailbox) => ({
      ...endedRow(job, last, mailbox),
      state: printState(last, []),
      status: 'failure',
    }))
  } finally {
    lease.drop()
  }
  await tidy(job.storage, lease.row)
}

/** Returns `undefined` if the job's run is gone. */
async function runOf(job: SavedRun): Promise<SavedRun | undefined> {
  const run = await SavedRun.find(job, job.row.parent as string)
  return job.head.run === undefined || job.head.run === run?.head.id ? run : undefined
}

/** Sends the job's signal to its run, once however often the job has run, and leaves the run for a worker. */
async function answer(
  job: SavedRun,
  { kind, continueFrom: signal = '' }: JobNode | HandoffNode,
  written: Layer,
  failure: readonly ErrorEntry[] | undefined,
  why?: Failure,
): Promise<void> {
  const { uid } = job.row
  const reason = why && (await saveFailure(job, why))
  const { effect, place } = job.head
  const payload: Payload = Object.fromEntries(
    written.flatMap(({ key, value }) => (value === ABSENT ? [] : [[key, value]])),
  )
  for (;;) {
    const run = await runOf(job)
    if (!run || run.isFinished) return
    const isRepeat = await hasSeen(run, run.mailbox, uid)
    if (isRepeat === undefined) continue
    const { current, later } = run.waitsFor(signal)
    const wait = current ?? later[0]
    if (isRepeat || !wait) return
    const send = async (keys: Payload, failure: readonly ErrorEntry[] | undefined): Promise<boolean> => {
      for (const value of Object.values(keys)) if (value instanceof Unsaved) throw value.error
      const sender: QueuedSignal['job'] =
        effect === undefined || kind === 'handoff' ? { place, failure, reason } : { effect, failure, reason }
      const queued = { ...(await writeSignal(run, signal, keys, uid)), job: sender }
      // A run with a far deadline has that `wakeAt` too, and must be woken.
      const isGivenUp = run.mailbox.stuck !== undefined && isNever(run.row.wakeAt)
      return post(run, withSignal(run.mailbox, queued, true), { wakeAt: isGivenUp ? NEVER : Math.floor(queued.at) })
    }
    const isSent = await send(fromJob(wait, payload), failure).catch((fault) => {
      if (!isOwnFault(fault)) throw fault
      // What the job gave cannot be stored, and would be no different next time.
      return send({}, [{ key: BASE, message: fault.message }])
    })
    if (isSent) return
  }
}

/** Adds to what the job's run lists, whether or not that has ended. Returns false if the run is gone. */
async function listOnRun(job: SavedRun, own: Problems, when: string): Promise<boolean> {
  const problems = { ...own, rollbackErrors: own.rollbackErrors?.map((error) => ({ ...error, job: job.row.uid })) }
  const id = `${job.row.uid} ${when}`
  for (;;) {
    const run = await runOf(job)
    if (!run || (run.format === 1 && run.isFinished)) return false
    const { row, head, storage } = run
    const mailbox = { ...run.mailbox, hasProblems: true }
    const isRepeat = run.isFinished ? head.listedJobs?.includes(id) === true : await hasSeen(run, mailbox, id)
    if (isRepeat) return true
    if (isRepeat === undefined) continue
    if (!run.isFinished) {
      if (await post(run, withSignal(mailbox, { id, signal: '', at: run.clock.now(), job: { problems } }, true)))
        return true
      continue
    }
    const state = printState(
      { ...head, ...withProblems(head, problems), listedJobs: [...(head.listedJobs ?? []), id] },
      run.tail,
    )
    const change = { status: row.status, mailbox: printMailbox(mailbox), wakeAt: row.wakeAt ?? NEVER, state }
    if (await storage.backend.update(row.uid, row.revision, change)) return true
  }
}
