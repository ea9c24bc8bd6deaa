import type { DelayLog, Routine, Scope, Work } from '../../interpreter/ports/durable.js'
import { scopesUpTo } from '../positions/scopes.js'
import { LAST_TIME } from '../store/backend.js'
import type { Effects } from './effects.js'
import type { Results } from './results.js'
import type { Session } from './session.js'
import { WorkerStopped } from './slot.js'

interface Delay {
  /** The scope around the `retry`. */
  readonly scope: Scope
  readonly failed: number
  readonly until: number
}

/**
 * The waits between the attempts of a session's steps. While there is nothing but those, the run keeps its lease and its
 * state, and lends its worker's slot to other work. If the worker stops, the run goes back to the store.
 */
export class Delays implements DelayLog {
  private readonly open = new Set<Delay>()
  private timer: ReturnType<typeof setTimeout> | undefined

  constructor(
    private readonly session: Session,
    private readonly effects: Effects,
    private readonly replay: Results,
  ) {}

  left(scope: Scope): number {
    return (this.replay.lastAttempt(scope)?.until ?? -Infinity) - this.session.saved.clock.now()
  }

  *during(scope: Scope, failed: number, milliseconds: number, start: () => Work): Routine {
    const { session } = this
    const delay = { scope, failed, until: Math.min(session.saved.clock.now() + milliseconds, LAST_TIME) }
    if (session.savesSteps) this.note(delay)
    if (!session.isAside(scope)) session.reachFrontier()
    yield session.flush(scope)
    this.open.add(delay)
    this.onLull()
    if (!session.fault) yield start()
    this.open.delete(delay)
    if (session.fault) scope.strand.stop('waiting')
    else yield session.flush(scope)
  }

  /** Something has ended. Whether more follows is clear once the interpreter has had its turn. */
  onLull(): void {
    if (this.open.size === 0 || !this.session.saved.slot) return
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.review())
  }

  review(): void {
    const { session } = this
    const { slot } = session.saved
    if (!slot || session.fault) return
    const isResting = this.open.size > 0 && session.isQuiet
    if (slot.stopping === 'now' || (slot.stopping && isResting)) this.handBack(isResting)
    else if (isResting && slot.mayLend) slot.release()
  }

  private handBack(isResting: boolean): void {
    const { session } = this
    let first = Infinity
    for (const delay of this.open) {
      const { scope, until } = delay
      first = Math.min(first, until)
      this.note(delay)
      for (const { node, parent, cursor } of scopesUpTo(session.base, scope))
        if (node?.kind === 'retry' && cursor > 1) this.note({ scope: parent as Scope, failed: cursor - 1 })
      for (let { effect } = scope.inherited; effect; effect = effect.outer) this.effects.noteUncertain(effect)
    }
    session.abandon(new WorkerStopped(isResting ? first : undefined))
  }

  /** A block runs again from its start, with all its attempts. */
  private note({ scope, failed, until }: Omit<Delay, 'until'> & { readonly until?: number }): void {
    if (!this.session.blocks.encloses(scope)) this.replay.noteAttempts(scope, failed, until)
  }
}
