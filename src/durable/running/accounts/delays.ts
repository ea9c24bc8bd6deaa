import type { Routine, Scope, Work } from '../../../interpreter/ports/durable.js'
import { attemptsAround } from '../../positions/scopes.js'
import { LAST_TIME } from '../../store/backend.js'
import type { Doubts } from '../problems/doubts.js'
import { WorkerStopped } from '../session/faults.js'
import type { Session } from '../session/session.js'
import { NO_WORKER } from '../session/worker-slot.js'
import type { Attempts } from './attempts.js'

interface Delay {
  /** The scope around the `retry`. */
  readonly scope: Scope
  readonly failed: number
  readonly until: number
}

/**
 * The waits between the attempts of a session's steps. While it has nothing but those, the run is resting: it keeps its
 * lease and its state, and lends its worker's slot to other work. If the worker stops, the run goes back to the store.
 */
export class Delays {
  private readonly open = new Set<Delay>()
  private timer: ReturnType<typeof setTimeout> | undefined

  constructor(
    private readonly session: Session,
    private readonly doubts: Doubts,
    private readonly attempts: Attempts,
  ) {}

  left(scope: Scope): number {
    return (this.attempts.last(scope)?.until ?? -Infinity) - this.session.saved.clock.now()
  }

  *during(scope: Scope, failed: number, milliseconds: number, start: () => Work): Routine {
    const { session } = this
    const delay = { scope, failed, until: Math.min(session.saved.clock.now() + milliseconds, LAST_TIME) }
    if (session.savesSteps) this.note(scope, failed, delay.until)
    session.reachFrontierAt(scope)
    yield session.store.flush(scope)
    this.open.add(delay)
    this.onLull()
    if (!session.isHalted) yield start()
    this.open.delete(delay)
    if (session.isHalted) scope.strand.stop('waiting')
    else yield session.store.flush(scope)
  }

  /** Something has ended. Whether the run is now resting is clear only once the interpreter has had its turn. */
  onLull(): void {
    if (this.open.size === 0 || this.session.saved.slot === NO_WORKER) return
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.review())
  }

  /** Lends the slot, or hands the run back, if the worker wants that and the run allows it. */
  review(): void {
    const { session } = this
    const { slot } = session.saved
    if (session.isHalted) return
    const isResting = this.open.size > 0 && session.isQuiet
    if (!isResting) {
      if (slot.stopping === 'now') this.handBack(undefined)
    } else if (slot.stopping) {
      this.handBack([...this.open].reduce((first, { until }) => Math.min(first, until), Infinity))
    } else if (slot.mayLend) {
      slot.release()
    }
  }

  /** Saves the counts of attempts, so that the next holder goes on with them. */
  private handBack(restsUntil: number | undefined): void {
    const { session } = this
    for (const { scope, failed, until } of this.open) {
      this.note(scope, failed, until)
      const repeats = attemptsAround(session.base, scope).filter(({ cursor }) => cursor > 1)
      for (const { parent, cursor } of repeats) this.note(parent as Scope, cursor - 1)
      this.doubts.noteAttemptsAround(scope)
    }
    session.abandon(new WorkerStopped(restsUntil))
  }

  /** Not in a block, which runs again from its start, with all its attempts. */
  private note(scope: Scope, failed: number, until?: number): void {
    if (!this.session.blocks.encloses(scope)) this.attempts.note(scope, failed, until)
  }
}
