import { bytesOf } from '../../format/bytes.js'
import type { Entry, PositionEntry } from '../../format/entries.js'
import type { Head } from '../../format/row.js'
import { printEntries, sizeOfJournal } from '../saved/printing.js'
import type { SavedRun } from '../saved/saved-run.js'

/** Every save writes the entries that the row itself has, so past this many characters they move to a page. */
const LONGEST_TAIL = 2000

/**
 * The first page costs the most, since a row that has pages needs two more writes when it ends. So it is put off, and a
 * short run never has one.
 */
const LONGEST_UNPAGED = 4000

/** A journal that has only what the run still needs, and its size in bytes. */
interface Compacted {
  readonly entries: Entry[]
  readonly size: number
}

/** Whether the entries that the row itself has, which take `length` characters, should move to a page. */
export function isDueForPage({ pages }: Head, length: number): boolean {
  return length > (pages ? LONGEST_TAIL : LONGEST_UNPAGED)
}

/** Whether a journal has grown enough to be searched for what is no longer needed. */
export function isDueForCompaction(saved: SavedRun, { compactAt = LONGEST_TAIL }: Head, size: number): boolean {
  return size > Math.min(compactAt, limitOf(saved))
}

/**
 * Gives the entries that should replace a journal of `size` bytes, if that is worth it, and the size at which to look
 * again. It throws if even those entries are too large.
 */
export function compact(
  saved: SavedRun,
  { pages }: Head,
  size: number,
  position: PositionEntry,
  carried: readonly Entry[],
): [entries: Entry[] | undefined, compactAt: number] {
  const least = smallest(saved, position, carried)
  // One that fits only by its data is past the limit whatever is done, and must not be written again at every wait.
  const bringsWithinLimit = size > limitOf(saved) && least.size <= saved.storage.maxBytes
  const savesHalf = least.size <= size / 2
  const putsOffFirstPage = least.size <= LONGEST_TAIL && !pages
  if (bringsWithinLimit || savesHalf || putsOffFirstPage) return [least.entries, Math.max(2 * least.size, LONGEST_TAIL)]
  return [undefined, Math.max(2 * size, LONGEST_TAIL)]
}

/** When room is short, the recent steps go first, then the last step's value, and then the params that a restart would need. */
function smallest(saved: SavedRun, position: PositionEntry, carried: readonly Entry[]): Compacted {
  const { journal, storage, flow } = saved
  const needed = (): Entry[] => [...journal.neededAt(position), ...carried]
  let least = measure(saved, needed())
  if (least.size > limitOf(saved) / 2 && journal.recentSteps.steps.length > 0) {
    journal.recentSteps.clear()
    least = measure(saved, needed())
  }
  let counted = sizeOfJournal(saved, least.entries, least.size)
  for (const drop of [() => dropValue(position), () => journal.dropParams()]) {
    if (counted <= storage.maxBytes || !drop()) continue
    least = measure(saved, needed())
    counted = sizeOfJournal(saved, least.entries, least.size)
  }
  storage.checkSize(`The context of ${flow.name}`, counted)
  return least
}

/** Returns whether it had one. */
function dropValue(position: PositionEntry): boolean {
  const { value } = position
  position.value = undefined
  return value !== undefined
}

function measure(saved: SavedRun, needed: readonly Entry[]): Compacted {
  const entries = saved.journal.withValues(needed)
  return { entries, size: bytesOf(`[${printEntries(saved, entries)}]`) }
}

/** It leaves room for the small entries that are still to come with a position. */
function limitOf({ storage }: SavedRun): number {
  return storage.maxBytes - LONGEST_TAIL
}
