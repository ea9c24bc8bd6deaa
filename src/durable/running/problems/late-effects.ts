import {
  addressOfUndo,
  after,
  doubtError,
  type Effect,
  idOf,
  type PendingCall,
  rulesOf,
  type Scope,
  stepOf,
  type Undo,
  type Work,
} from '../../../interpreter/ports/durable.js'
import { effectsAround } from '../../positions/scopes.js'
import type { StepId } from '../accounts/effect-records.js'
import type { Session } from '../session/session.js'
import { type LateStep, listIfRolledBack } from './late-doubts.js'

/** Code that has ended, after which this process has yet to write to its row. */
interface Unconfirmed {
  readonly step: LateStep
  /** Whether the lease was live then, by this process's own clock. */
  readonly seemedHeld: boolean
}

/**
 * With `rollbackOn: 'start'`, another process may roll a step back while its code still runs here. Only this process sees that
 * code end. It cannot roll back again, since the other may have run the step again by now, so it lists the step as in doubt.
 */
export class LateEffects {
  private readonly unconfirmed = new Set<Unconfirmed>()
  private readonly listed = new Set<string>()
  private looking: Promise<unknown> = Promise.resolve()

  constructor(private readonly session: Session) {}

  /** Gives `start`, made to note when the code ends. */
  watch({ scope, isWrapper }: PendingCall, start: () => Work): () => Work {
    if (isWrapper || !scope.inherited.effect) return start
    const effects = effectsAround(scope).filter(({ option }) => option?.onStart)
    if (effects.length === 0) return start
    return () =>
      after(start(), (): undefined => {
        for (const effect of effects) this.onCallOver(effect)
      })
  }

  /** The session has met a fault. It resolves when all that has ended so far is seen to. */
  async afterFault(fault: unknown): Promise<void> {
    // The clock of a machine that was suspended may not have counted that time.
    const isLost = Object(fault).code === 'lease_lost'
    for (const { step, seemedHeld } of this.unconfirmed) if (isLost || !seemedHeld) this.lookInto(step)
    await this.looking
  }

  /** This process had rolled the step back itself, and has failed to do so again when its code ended. */
  onRollbackFailed(undo: Undo): void {
    this.lookInto(this.describe(undo.scope, [addressOfUndo(undo), undo.generations ?? []]))
  }

  /** Code that a timeout has given up on ends later, when the run is at another step. */
  private onCallOver(effect: Effect): void {
    const step = this.describe(effect.scope, stepOf(effect.scope))
    const onEnd = (): void => (this.session.isHalted ? this.lookInto(step) : this.awaitWrite(step))
    if (!effect.abandoned?.size) onEnd()
    for (const running of effect.abandoned ?? []) running.then(onEnd, onEnd)
  }

  private describe(scope: Scope, [address, generations]: StepId): LateStep {
    const id = `late ${this.session.lease.mailbox.token} ${idOf(address, generations)}`
    const mayBeRepeated = scope.closest(({ node }) => rulesOf(node).takes !== undefined) !== undefined
    return { id, address, generations, mayBeRepeated }
  }

  private awaitWrite(step: LateStep): void {
    const { lease, writer } = this.session
    const ended = { step, seemedHeld: lease.isLive }
    this.unconfirmed.add(ended)
    writer.afterNextWrite(() => this.unconfirmed.delete(ended))
  }

  private lookInto(step: LateStep): void {
    const { saved, top } = this.session
    this.looking = this.looking.then(async () => {
      // If the store cannot be asked, `onError` is all that is left.
      if (this.listed.has(step.id) || !(await listIfRolledBack(saved, step).catch(() => true))) return
      this.listed.add(step.id)
      saved.report(doubtError(top.run.uid, saved.pathTo(step.address)))
    })
  }
}
