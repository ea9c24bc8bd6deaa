import type { WorkerSlot } from '../running/session/worker-slot.js'
import type { StoredRow } from '../store/backend.js'

/** A row that is due, at the revision that it had then. */
export type Task = Pick<StoredRow, 'uid' | 'flow' | 'revision'>

/** One task's claim on a slot. It may give the slot up while it waits, and then stands in line for another. */
export class Claim implements WorkerSlot {
  /** By the monotonic clock. */
  heldSince = 0
  activeAt = 0
  mayLend = true
  private taking: Promise<void> | undefined
  private readonly listeners = new Set<() => void>()

  /** `onRelease` hears each time that it lets go. */
  constructor(
    private readonly slots: WorkerSlots,
    readonly task: Task,
    private readonly onRelease: () => void,
  ) {}

  get isHeld(): boolean {
    return this.slots.held.has(this)
  }

  get stopping(): WorkerSlot['stopping'] {
    return this.slots.stopping
  }

  take(): Promise<void> {
    this.taking ??= this.slots.hold(this)
    return this.taking
  }

  release(): void {
    this.taking = undefined
    this.slots.free(this)
    this.onRelease()
  }

  touch(): void {
    this.activeAt = performance.now()
  }

  onStop(listener: () => void): () => void {
    this.listeners.add(listener)
    return () => void this.listeners.delete(listener)
  }

  notify(): void {
    // Newest first: a job that its run is rolling back listens after that run, and is the one doing the work.
    for (const listener of [...this.listeners].reverse()) listener()
  }
}

/** A worker's `concurrency`. */
export class WorkerSlots {
  readonly held = new Set<Claim>()
  stopping: WorkerSlot['stopping']
  private readonly line = new Map<Claim, () => void>()
  private isJamKnown = false

  constructor(readonly size: number) {}

  get vacant(): number {
    return this.size - this.held.size
  }

  hold(claim: Claim): Promise<void> {
    if (this.vacant <= 0) return new Promise((wake) => this.line.set(claim, wake))
    this.held.add(claim)
    claim.touch()
    claim.heldSince = claim.activeAt
    return Promise.resolve()
  }

  free(claim: Claim): void {
    this.line.delete(claim)
    if (!this.held.delete(claim)) return
    this.isJamKnown = false
    for (const [next, wake] of this.line) {
      this.line.delete(next)
      return void this.hold(next).then(wake)
    }
  }

  /** The running tasks, if every slot has been held for that long. Each such jam is returned only once. */
  newJam(milliseconds: number): Task[] | undefined {
    if (this.vacant > 0 || this.isJamKnown) return undefined
    const claims = [...this.held]
    this.isJamKnown = claims.every(({ heldSince }) => performance.now() - heldSince >= milliseconds)
    return this.isJamKnown ? claims.map(({ task }) => task) : undefined
  }
}
