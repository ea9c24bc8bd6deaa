import type { EffectEntry, Entry, OutlineEntry } from './entries.js'

// Version 1.1 reads past what has been added to format 2. Mostly it then ends a run as it would end one of its own. This
// file knows the exceptions. While a row holds one, it is written in a format that 1.1 refuses: see `barsOldReaders`.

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

/** Version 1.1 would give such code a new key. A loop's body that is renamed keeps its old name, and needs no move. */
export function hasMovedKeys({ isRelabelled, groups }: OutlineEntry): boolean {
  if (!isRelabelled) return false
  return groups.flat().some(([, , , , , more]) => more?.moves !== undefined || more?.role === 'body')
}

/** Version 1.1 would put a step that calls a stored flow in doubt, and commit the rollback of what was never committed. */
function isMisread({ state, by, uncommitted = [] }: EffectEntry): boolean {
  return state !== 'abandoned' && (by === 'call' || uncommitted.length > 0)
}
