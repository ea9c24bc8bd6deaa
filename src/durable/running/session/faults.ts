import { RunError } from '../../../shared/errors.js'

// A fault is an error of the store, a codec, the lease or the worker. It ends the session, and the flow never sees it.

/** Ends a session whose worker stops. It is the reason of the step's `signal`, and is not reported. */
export class WorkerStopped extends RunError {
  /** `until` is set if nothing was under way but a wait for the next attempt of a step. */
  constructor(readonly until?: number) {
    super('worker_stopped', 'The worker is stopping, and leaves this run for another. Nothing needs to be done.')
  }
}

const LASTING = ['unserialisable', 'too_large']

/** Whether a fault lies in the values, so that another attempt will most likely meet it again. */
export function isLasting(fault: unknown): fault is RunError {
  return fault instanceof RunError && LASTING.includes(fault.code)
}

const OUTAGES = ['store_failed', 'lease_lost', 'worker_stopped']

/** Whether a fault lies in the store, the lease or the worker, so that it says nothing about the run. */
export function isOutage(fault: unknown): boolean {
  return fault instanceof RunError && OUTAGES.includes(fault.code)
}

/** A fault goes between a run and its inner runs as a signal's reason or an exception, and carries this note with it. */
const runsHit = new WeakMap<object, readonly string[]>()

export function noteRunHit(fault: unknown, uid: string): void {
  if (Object(fault) === fault) runsHit.set(fault as object, [...runsHitBy(fault), uid])
}

/** The uids of the runs whose fault it is. */
export function runsHitBy(fault: unknown): readonly string[] {
  return runsHit.get(fault as object) ?? []
}

/** Whether a signal's reason is the fault of a run whose step has made this uid from its key. */
export function isFaultOfCaller(reason: unknown, uid: string): boolean {
  return runsHitBy(reason).some((run) => uid.startsWith(`${run}.`))
}
