import { RunError } from '../../shared/errors.js'

/** What a run knows of the worker that has it: its share of the worker's `concurrency`, and whether that is stopping. */
export interface Slot {
  readonly isHeld: boolean
  /** Whether a run that only waits should let go of it. */
  readonly mayLend: boolean
  /** With `'gently'`, what only waits is given back to the store. With `'now'`, everything is. */
  readonly stopping: 'gently' | 'now' | undefined
  take(): Promise<void>
  release(): void
  /** A step has started or ended. */
  touch(): void
  /** Calls back each time that `stopping` or `mayLend` changes. Returns the function that stops listening. */
  onStop(listener: () => void): () => void
}

/** Ends a session whose worker stops. It is the reason of the step's `signal`, and is not reported. */
export class WorkerStopped extends RunError {
  /** `until` is set if nothing was under way but a wait for the next attempt of a step. */
  constructor(readonly until?: number) {
    super('worker_stopped', 'The worker is stopping, and leaves this run for another. Nothing needs to be done.')
  }
}
