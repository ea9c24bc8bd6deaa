/** What a run knows of the worker that has it: its share of the worker's `concurrency`, and whether that is stopping. */
export interface WorkerSlot {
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

export function doNothing(): void {}

/** A run that a call has taken up shares nothing, and is never told to stop. */
export const NO_WORKER: WorkerSlot = {
  isHeld: true,
  mayLend: false,
  stopping: undefined,
  take: () => Promise.resolve(),
  release: doNothing,
  touch: doNothing,
  onStop: () => doNothing,
}
