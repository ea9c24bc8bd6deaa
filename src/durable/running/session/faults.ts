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
