import type { Address } from '../../interpreter/ports/durable.js'
import type { EffectEntry, UpdateEntry } from '../format/entries.js'
import type { JournalState } from '../format/journal-state.js'
import type { QueuedSignal } from '../format/row.js'

/** Pairs the answers of jobs with waits. Like the use of a signal, a pairing is saved only with the next position. */
export class Answers {
  private readonly closed = new Set<EffectEntry>()

  constructor(private readonly journal: JournalState) {}

  /** Whether the wait that a job's signal was meant for has passed. */
  isStale({ job }: QueuedSignal): boolean {
    if (job?.effect === undefined) return false
    const effect = this.journal.effects.get(job.effect)
    return !effect?.answer || this.closed.has(effect)
  }

  isFor(wait: Address, { job }: QueuedSignal): boolean {
    if (job?.effect !== undefined) return isSameRound(this.journal.effects.get(job.effect)?.address ?? [], wait)
    // The labels of a job from format 1 do not match the run's, so compare only names and rounds.
    return isSameRound(job?.place?.map((step, depth) => ({ ...step, label: wait[depth]?.label })) ?? [], wait)
  }

  take({ job }: QueuedSignal): void {
    const effect = this.journal.effects.get(job?.effect ?? 0)
    if (effect) this.closed.add(effect)
  }

  /**
   * Notes that a wait has ended without this signal, so that the job which owes it cannot answer a later wait. Returns
   * that job.
   */
  forgo(wait: Address, signal: string): EffectEntry | undefined {
    for (const effect of this.journal.answers) {
      if (effect.answer !== signal || this.closed.has(effect) || !isSameRound(effect.address, wait)) continue
      this.closed.add(effect)
      return effect
    }
    return undefined
  }

  takeUpdates(): UpdateEntry[] {
    const open = [...this.closed].filter(({ n }) => this.journal.effects.has(n))
    this.closed.clear()
    return open.map(({ n }) => ({ type: 'update', n, answer: null }))
  }
}

/** Whether two steps are in the same round of every loop that holds them both. */
function isSameRound(one: Address, other: Address): boolean {
  for (const [depth, { name, label, round }] of one.entries()) {
    if (name !== other[depth]?.name || label !== other[depth].label) return true
    if (round !== other[depth].round) return false
  }
  return true
}
