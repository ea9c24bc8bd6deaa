import { type EffectEntry, type Entry, isOnlyListed } from '../../format/entries.js'
import { JournalState } from '../../format/journal-state.js'
import { doubtsIn } from './lists.js'

/** The same journal with no doubt and no failed rollback, or `undefined` if it has none. */
export function settledJournal(entries: readonly Entry[]): Entry[] | undefined {
  const journal = new JournalState()
  for (const entry of entries) journal.apply(entry)
  if (journal.rollbackErrors.length + doubtsIn(journal, '').length === 0) return undefined
  return [
    ...entries.flatMap(withoutProblem),
    ...[...journal.effects.values()].flatMap(settleEffect),
    ...journal.recentSteps.settledEntries,
  ]
}

function withoutProblem(entry: Entry): Entry[] {
  if (entry.type === 'rollbackError' || entry.type === 'timeline') return []
  return [entry.type === 'start' ? { ...entry, inDoubt: undefined } : entry]
}

/** A rollback that is still pending stays so. A step that is under way is not listed yet, and keeps its doubt. */
function settleEffect(effect: EffectEntry): Entry[] {
  const { n, isUncertain, state } = effect
  if (isOnlyListed(effect)) return [{ type: 'close', n }]
  return isUncertain && state !== 'started' ? [{ type: 'update', n, isUncertain: false }] : []
}
