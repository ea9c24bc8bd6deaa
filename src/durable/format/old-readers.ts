import type { EffectEntry, Entry, OutlineEntry } from './entries.js'

// Version 1.1 ignores the fields that were added to format 2 after it. That is mostly harmless, and this file knows the
// cases where it is not. A row with such a case is written in a format that 1.1 refuses: see `barsOldReaders`.

/** Follows a journal entry by entry, so that a save need not search it. */
export class OldReaders {
  private hasMovedKeys = false
  /** Version 1.1 would go forward again in a step that is half rolled back. */
  private hasLocalStop = false
  private readonly misreadEffects = new Set<number>()

  get wouldMisread(): boolean {
    return this.hasMovedKeys || this.hasLocalStop || this.misreadEffects.size > 0
  }

  onEntry(entry: Entry): void {
    if (entry.type === 'outline') this.hasMovedKeys = hasMovedKeys(entry)
    if (entry.type === 'result' && entry.stop) this.hasLocalStop = true
    if (entry.type === 'position') this.hasLocalStop = false
    if (entry.type === 'close') this.misreadEffects.delete(entry.n)
  }

  /** Hears of an effect with its latest update applied. */
  onEffect(effect: EffectEntry): void {
    if (isMisread(effect)) this.misreadEffects.add(effect.n)
    else this.misreadEffects.delete(effect.n)
  }
}

/**
 * Whether a deployment has put new code behind a step, which version 1.1 would give a new key. A named loop's body
 * counts too, since it keeps its key by its old name and has no move to show it.
 */
export function hasMovedKeys({ isRelabelled, groups }: OutlineEntry): boolean {
  if (!isRelabelled) return false
  return groups.flat().some(([, , , , , more]) => more?.moves !== undefined || more?.role === 'body')
}

/**
 * Version 1.1 gets three effects wrong. It puts a call of a stored flow in doubt, drops a step that was put off, and
 * commits the rollback of a step whose own transaction never committed.
 */
function isMisread({ state, by, uncommitted = [] }: EffectEntry): boolean {
  return state !== 'abandoned' && (by === 'call' || by === 'afterSuccess' || uncommitted.length > 0)
}
