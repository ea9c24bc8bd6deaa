import type { RunResult } from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import { reviveError } from '../../format/errors.js'
import { pauses } from '../../operating/watch.js'
import { isFinished } from '../../store/backend.js'
import type { Caller } from '../../store/callers.js'
import { Lease } from '../../store/lease.js'
import { checkFlow } from '../saved/flow-match.js'
import { SavedRun, type Source } from '../saved/saved-run.js'
import { isFaultOfCaller, isOutage, noteRunHit } from '../session/faults.js'
import { advance, takeUpIfDue } from './run.js'

// A stored run that a step of another calls, under that step's idempotency key. `accounts/inner-runs.ts` is the step's side.

/** A step that is repeated after its inner run has ended has nothing to be in doubt of, so it saves nothing. */
export async function announce(caller: Caller, { storage }: Source, uid: string): Promise<void> {
  const row = await storage.read(uid)
  if (!row || !isFinished(row.status)) await caller.announce()
}

/** Tells the caller what comes of a call. An error that leaves the inner run unfinished is a fault of the caller's run. */
export async function answerCaller(
  caller: Caller,
  source: Source,
  uid: string,
  call: Promise<RunResult>,
): Promise<RunResult> {
  try {
    const result = await call
    if (isFinished(result.status)) caller.onEnded(result.status === 'cancelled')
    else caller.onLeft(() => isUndone(source, uid))
    return result
  } catch (error) {
    if (await mayGoOnAfter(error, source, uid)) caller.onFault(error)
    else caller.onEnded(false)
    throw error
  }
}

/** For a call with no caller in its store. A step in another store can then tell that the error is its inner run's. */
export function notingOutage(call: Promise<RunResult>, uid: string): Promise<RunResult> {
  return call.catch((error) => {
    if (isOutage(error)) noteRunHit(error, uid)
    throw error
  })
}

async function isUndone({ storage }: Source, uid: string): Promise<boolean> {
  const row = await storage.read(uid)
  return row?.status === 'failure' || row?.status === 'cancelled'
}

async function mayGoOnAfter(error: unknown, { storage }: Source, uid: string): Promise<boolean> {
  if (isOutage(error)) return true
  // The row is another flow's.
  if (Object(error).code === 'wrong_flow') return false
  return storage.read(uid).then(
    (row) => row !== undefined && !isFinished(row.status),
    () => true,
  )
}

/**
 * Sees an inner run that was stored already to its end, or to a wait. It waits for a process that has the run, and takes
 * over from one that has died. `cancel` cancels the run.
 */
export async function seeThrough(caller: Caller, first: SavedRun, cancel: () => Promise<unknown>): Promise<RunResult> {
  const nextPause = pauses()
  for (let saved = first; ; saved = await SavedRun.get(first, first.row.uid)) {
    const { error, thrown } = saved.head
    if (error && thrown) caller.rethrow(reviveError(error), thrown)
    if (saved.state === 'ended' || saved.state === 'waiting') return takeUpIfDue(saved)
    if (isCalledOff(saved) && !saved.mailbox.cancel) {
      await cancel()
    } else if (!caller.isWaiting()) {
      return takeUpIfDue(saved)
    } else if (saved.isDue) {
      checkFlow(saved)
      await caller.takeSlot()
      const lease = await Lease.take(saved, saved.mailbox)
      if (lease) return (await advance(saved, lease)).result
    } else if (saved.state === 'crashing') {
      // Only a worker or a person takes it, and that worker may need the caller's slot.
      throw keepsCrashing(saved)
    } else {
      caller.lendSlot()
      await new Promise((resolve) => setTimeout(resolve, nextPause()))
    }
  }
}

function isCalledOff({ options: { signal }, row }: SavedRun): boolean {
  return signal?.aborted === true && !isFaultOfCaller((signal as AbortSignal).reason, row.uid)
}

function keepsCrashing({ row, flow }: SavedRun): RunError {
  const problem = `The run ${row.uid} of ${flow.name} keeps losing its process, so the step that calls it is tried again later.`
  return new RunError('keeps_crashing', `${problem} Mend that run and call retryRun() for it, or cancel it.`)
}
