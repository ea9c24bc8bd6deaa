import type { Scope } from '../../../interpreter/ports/durable.js'
import type { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import { bytesOf } from '../../format/bytes.js'
import { wholeOf } from '../../format/contexts.js'
import { type EndEntry, type Entry, isOnlyListed, type PositionEntry } from '../../format/entries.js'
import { hasRolledBack } from '../../rows/state.js'
import type { Row } from '../../store/backend.js'
import { printEntries, sizeOfJournal } from '../saved/printing.js'
import type { SavedRun } from '../saved/saved-run.js'

// The journal that a row keeps once it has ended.

interface LastJournal {
  readonly entries: string[]
  /** The keys of the context that it lacks, and why. */
  readonly leftOut: Map<string, RunError>
  /** Those that it has as their codec last stored them. */
  readonly stale: Map<string, RunError>
}

/** For a run. It always fits in the store: what cannot be saved, or has no room, is left out. */
export async function lastJournal(saved: SavedRun, top: Scope): Promise<LastJournal> {
  const { journal, contexts, storage, clock, flow } = saved
  const { value, status } = top.strand
  const leftOut = new Map<string, RunError>()
  const all = wholeOf(top.values)
  const stale = new Map<string, RunError>()
  const listeners = { onFault: leftOut.set.bind(leftOut), onStale: stale.set.bind(stale) }
  const whole = await contexts.save(all, extended(listeners, { isThorough: true }))
  const saveRest = (): Promise<string> =>
    contexts.save(
      all.filter(({ key }) => !leftOut.has(key)),
      listeners,
    )
  const end: EndEntry = {
    type: 'end',
    at: clock.now(),
    now: top.values.timeline.now,
    effects: journal.effectCount,
    root: leftOut.size > 0 ? await saveRest() : whole,
    // The last step's return value is often an accident, and is dropped in silence.
    value: value === undefined ? undefined : await contexts.saveValue('value', value, true).catch(() => undefined),
  }
  if (status === 'success') journal.dropParams()
  const kept = keptEntries(saved, status)
  const entries = printEnded(saved, kept, end)
  if (bytesOf(...entries) <= storage.maxBytes) return { entries, leftOut, stale }

  // What the run needs least goes first: its recent steps, what `retryRun` needs, its value, and then its largest keys.
  const isTooLarge = ({ size }: Measured): boolean => size > storage.maxBytes
  const withoutRecentSteps = kept.filter(({ type }) => type !== 'timeline')
  let last = measure(saved, withoutRecentSteps, end)
  if (isTooLarge(last)) last = measure(saved, [], end)
  if (isTooLarge(last)) last = measure(saved, [], Object.assign(end, { value: undefined }))
  for (const key of largestKeysFirst(saved, end)) {
    if (!isTooLarge(last)) break
    leftOut.set(key, storage.tooLarge(`The context of ${flow.name}`, last.size))
    end.root = await saveRest()
    last = measure(saved, [], end)
  }
  return { entries: last.entries, leftOut, stale }
}

/** A job keeps a journal only if `retryRun` may need it: for its failed rollbacks, or to run it again. */
export async function lastJournalOfJob(job: SavedRun, keepsStart: boolean): Promise<string[]> {
  const { journal, contexts, clock } = job
  if (journal.rollbackErrors.length === 0 && !keepsStart) return []
  const end: EndEntry = {
    type: 'end',
    at: clock.now(),
    now: 0,
    root: await contexts.save([]),
    effects: journal.lastEffect,
  }
  return printEnded(job, keptEntries(job, job.row.status, keepsStart), end)
}

/** For a row that had ended, once some of its rollbacks have been run again. */
export function lastJournalAfterRedo(saved: SavedRun): string[] {
  const { end, lastEffect } = saved.journal
  return printEnded(saved, keptEntries(saved, saved.row.status, saved.head.keepsStart), {
    ...(end as EndEntry),
    effects: lastEffect,
  })
}

/** What it keeps if there is room: what it takes to try again, and what has become of its steps. */
function keptEntries({ journal, outline }: SavedRun, status: Row['status'], keepsStart = false): Entry[] {
  const listed = [...journal.effects.values()].filter(isOnlyListed)
  const start = journal.start ? [journal.start] : []
  const { entries: recent } = journal.recentSteps
  if (keepsStart) return [outline.entry, ...journal.accountOf(listed), journal.position as PositionEntry]
  if (listed.length + journal.rollbackErrors.length > 0)
    return [...start, outline.entry, ...journal.accountOf(listed), ...recent]
  // By these, a step that ends late can tell whether the one that stands has its key, or a newer one.
  const generations = hasRolledBack(status) ? [] : journal.accountOf([])
  const labels = outline.entry.isRelabelled ? [outline.entry] : []
  return [...start, ...labels, ...generations, ...recent]
}

interface Measured {
  readonly entries: string[]
  /** What counts against `maxBytes`. */
  readonly size: number
}

function measure(saved: SavedRun, kept: readonly Entry[], end: EndEntry): Measured {
  const entries = printEnded(saved, kept, end)
  return { entries, size: sizeOfJournal(saved, endedJournal(saved, kept, end), bytesOf(...entries)) }
}

function largestKeysFirst({ contexts, journal }: SavedRun, { root }: EndEntry): string[] {
  return contexts
    .keysOf(root)
    .map(([key, , item]) => ({ key, size: JSON.stringify([item, journal.heap.reachableFrom([item])]).length }))
    .sort((a, b) => b.size - a.size)
    .map(({ key }) => key)
}

function printEnded(saved: SavedRun, kept: readonly Entry[], end: EndEntry): string[] {
  return printEntries(saved, saved.journal.withValues(endedJournal(saved, kept, end)))
}

function endedJournal({ journal }: SavedRun, kept: readonly Entry[], end: EndEntry): Entry[] {
  return [...kept, ...journal.recoveries.values(), end]
}
