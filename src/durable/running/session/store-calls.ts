import { awaitStore, drive, type Routine, type Scope, type Work } from '../../../interpreter/ports/durable.js'
import type { Lease } from '../../store/lease.js'
import type { SavedRun } from '../saved/saved-run.js'
import type { JournalWriter } from './journal-writer.js'
import type { OpenBlocks } from './open-blocks.js'

/** What the calls need of their session. */
interface SessionParts {
  readonly saved: SavedRun
  readonly lease: Lease
  readonly writer: JournalWriter
  readonly blocks: OpenBlocks
  readonly base: Scope
  readonly isHalted: boolean
  halt(fault: unknown): void
  onLull(): void
}

/** How a pass waits for the store. A call that fails halts the session, and the flow never sees the error. */
export class StoreCalls {
  /** For each call that is under way, the function that ends the wait for it. */
  private readonly waiting = new Set<() => void>()

  constructor(private readonly session: SessionParts) {}

  get isIdle(): boolean {
    return this.waiting.size === 0
  }

  /** Awaits the store. After a fault the run unwinds as if it had paused, with no handler or rollback. */
  *await<Answer>(outer: Scope, ask: () => Promise<Answer>): Routine<Answer | undefined> {
    const { session } = this
    let answer: Answer | undefined
    const asking = (): Promise<void> =>
      new Promise<void>((wake) => {
        const keep = (given: Answer): void => {
          answer = given
        }
        this.waiting.add(wake)
        ask()
          .then(keep, (fault) => session.halt(fault))
          .then(() => {
            this.waiting.delete(wake)
            wake()
          })
      })
    if (!session.isHalted) yield awaitStore(outer, asking)
    session.onLull()
    if (!session.isHalted) return answer
    outer.strand.stop('waiting')
    return undefined
  }

  /** Waits until all is saved, the lease is live and the worker's slot is held. Inside a block it saves nothing. */
  flush(scope: Scope): Work {
    const { writer, blocks, lease, saved, isHalted } = this.session
    const isSaved = writer.isSaved || blocks.encloses(scope)
    const isReady = isSaved && lease.isLive && saved.slot.isHeld
    return isHalted || isReady ? undefined : drive(this.catchUp(scope, isSaved))
  }

  /** Saves an arm's end at once. The next step, which would save it, may be as far off as the slowest arm. */
  saveIfForked(scope: Scope): void {
    const { session } = this
    const isForked = scope.strand !== session.base.strand
    if (isForked && !session.isHalted) session.writer.flush().catch((fault) => session.halt(fault))
  }

  /** Lets the pass unwind without the answers to the calls that are under way. */
  stopWaiting(): void {
    for (const wake of this.waiting) wake()
  }

  private *catchUp(scope: Scope, isSaved: boolean): Routine {
    const { session } = this
    const { writer, lease } = session
    const { slot } = session.saved
    if (!isSaved) yield* this.await(scope, () => writer.flush())
    if (!slot.isHeld) yield* this.await(scope, () => slot.take())
    while (!session.isHalted && !lease.isLive) yield* this.await(scope, () => lease.revive())
  }
}
