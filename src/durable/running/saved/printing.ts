import { bytesOf } from '../../format/bytes.js'
import { dataSizeOf } from '../../format/data-size.js'
import { type EffectEntry, type Entry, isOnlyListed } from '../../format/entries.js'
import type { Heap } from '../../format/heap.js'
import { itemsIn, type JournalState } from '../../format/journal-state.js'
import { shareTexts } from '../../format/shared-texts.js'
import type { Storage } from '../../store/storage.js'

interface Journalled {
  readonly journal: JournalState
  readonly storage: Storage
}

/** About what format 1 took for a frame or a pending rollback, besides its context. */
const FRAME = 40

/** Looking for repeated texts takes time, which is worth it only for an entry that would be past `maxBytes`. */
export function printEntry({ journal, storage }: Journalled, entry: Entry): string {
  const text = JSON.stringify(entry)
  if (entry.type !== 'values' || bytesOf(text) <= storage.maxBytes) return text
  return JSON.stringify({ ...entry, nodes: shareTexts(entry.nodes, () => journal.heap.reserve()) })
}

export function printEntries(saved: Journalled, entries: readonly Entry[]): string[] {
  return entries.map((entry) => printEntry(saved, entry))
}

/** What counts against `maxBytes`, for a whole journal that takes `written` bytes. */
export function sizeOfJournal({ journal, storage }: Journalled, entries: readonly Entry[], written: number): number {
  return storage.sizeOf(written, () => Math.min(written - outlineIn(entries), dataIn(journal.heap, entries, written)))
}

/** The outline has grown from release to release, and what fitted `maxBytes` once must still fit. */
function outlineIn(entries: readonly Entry[]): number {
  const outline = entries.find((entry) => entry.type === 'outline')
  return outline ? bytesOf(JSON.stringify(outline)) : 0
}

function dataIn(heap: Heap, entries: readonly Entry[], enough: number): number {
  const counted = entries.filter((entry) => entry.type !== 'effect' || isPendingRollback(entry))
  const values = dataSizeOf(heap, counted.flatMap(itemsIn), enough)
  return counted.reduce((sum, entry) => sum + sizeBesideValues(entry), values)
}

function isPendingRollback(effect: EffectEntry): boolean {
  return effect.by !== 'job' && effect.context !== undefined && !isOnlyListed(effect)
}

/** What the journal keeps for its own accounts does not count. */
function sizeBesideValues(entry: Entry): number {
  if (entry.type === 'effect') return FRAME
  if (entry.type === 'position') return FRAME * (entry.frames?.length ?? 0)
  return entry.type === 'recovery' ? bytesOf(JSON.stringify(entry)) : 0
}
