import { type Address, type Effect, type Scope, stepOf, type Undo } from '../../../interpreter/ports/durable.js'
import type { EffectEntry, EffectFacts, StartEntry } from '../../format/entries.js'
import { saveError } from '../../format/errors.js'
import { effectsAround } from '../../positions/scopes.js'
import type { EffectRecords } from '../accounts/effect-records.js'
import type { Session } from '../session/session.js'

/**
 * Decides which effects are in doubt, and records the rollbacks that fail. An effect is in doubt if it may have happened
 * and nothing is known to have taken it back. `lists.ts` reads what is decided here.
 */
export class Doubts {
  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
  ) {}

  /** An earlier holder started the step, and did not save its end. A run that was resting had no step under way. */
  onFoundStarted(entry: EffectEntry): void {
    const { isInterrupted, mailbox } = this.session.saved
    if (isInterrupted && !mailbox.isResting) this.raise(entry)
  }

  /** An earlier pass finished the step. This one keeps only a part of it, and its rollback would undo it all. */
  onTerminatedHalfWay(entry: EffectEntry): void {
    this.raise(entry)
    this.closeOrList(entry)
  }

  isUnderWayForSure({ state, isUncertain }: EffectEntry): boolean {
    return state === 'started' && !isUncertain
  }

  /** The step was in no doubt when a local stop was saved inside it, and has not gone on from there. */
  onKnownToHaveStopped(entry: EffectEntry): void {
    if (entry.state === 'started' && entry.isUncertain) this.records.update(entry, { isUncertain: false })
  }

  /** Saves that an attempt of a step which is still under way may have had its effect, as after a timeout. */
  noteAttemptsOf(effect: Effect): void {
    const entry = this.records.entryOf(effect)
    if (entry?.state === 'started' && effect.uncertain.length > 0) this.raise(entry)
  }

  /** The same for each step around a scope, in case this process does not see them end. */
  noteAttemptsAround(scope: Scope): void {
    for (const effect of effectsAround(scope)) this.noteAttemptsOf(effect)
  }

  /** What to save with a step whose rollback is now pending. `known` is its entry so far. */
  factsAtFinish({ isFinished, effect }: Undo, known: EffectEntry | undefined): Pick<EffectFacts, 'isUncertain'> {
    const wasInDoubt = known?.isUncertain
    // It ran to its end with the same key, which settles an earlier doubt.
    if (isFinished) return { isUncertain: wasInDoubt === undefined ? undefined : false }
    return { isUncertain: wasInDoubt === true || Boolean(effect?.uncertain.length) }
  }

  /** A step that has no entry has failed, such as one in a block. It gets an entry only if it is in doubt. */
  onFailedUnrecorded({ scope, uncertain }: Effect): void {
    if (uncertain.length === 0) return
    const step = stepOf(scope)
    if (this.records.find(step, 'undoable')) return
    this.records.write(step, { by: 'undoable', state: 'abandoned', isUncertain: true })
  }

  /** A step has stopped, and has not seen the end of a stored run that it called. */
  onInnerRunLeft(entry: EffectEntry): void {
    this.records.update(entry, { state: 'abandoned', isUncertain: true })
  }

  /** For a doubt that no later go settles. The step need have no effect, so the start entry lists it. */
  listForGood(address: Address): void {
    const { saved } = this.session
    const start: StartEntry = saved.journal.start ?? { type: 'start', at: saved.clock.now() }
    const { inDoubt = [] } = start
    const path = saved.pathTo(address)
    if (!inDoubt.includes(path)) this.session.record({ ...start, inDoubt: [...inDoubt, path] })
  }

  /** The effect will not be rolled back. It stays in the journal only if it is in doubt. */
  closeOrList(entry: EffectEntry): void {
    if (entry.isUncertain) this.records.update(entry, { state: 'abandoned' })
    else this.records.close(entry)
  }

  /** A rollback in a block has no entry. */
  onRollbackFailed(entry: EffectEntry | undefined, error: unknown): void {
    this.session.record({ type: 'rollbackError', error: { ...saveError(error), effect: entry?.n } })
    // Without a key that it needs, the rollback cannot even tell what the step did.
    if (entry) this.records.update(entry, { state: 'failed', isUncertain: Object(error).code === 'unserialisable' })
  }

  private raise(entry: EffectEntry): void {
    if (!entry.isUncertain) this.records.update(entry, { isUncertain: true })
  }
}
