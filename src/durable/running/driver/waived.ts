import { Unsaved } from '../../../context/values.js'
import { type LiveFrame, type LiveSnapshot, loadSnapshot } from '../../positions/capture.js'
import type { SavedRun } from '../saved/saved-run.js'

/**
 * What a run goes on from when it is to leave without the values that cannot be fetched. A key may lack its value until
 * code reads it, but the interpreter itself reads a loop's items and what a finished step gave.
 */
export async function loadWaived(saved: SavedRun): Promise<LiveSnapshot> {
  await forgetUnfetchedResults(saved)
  const snapshot = await loadSnapshot(saved.contexts, saved.snapshot)
  return { ...snapshot, frames: snapshot.frames.map(withoutItems) }
}

/** Such a step becomes the frontier, where the cancel takes effect. */
async function forgetUnfetchedResults({ journal, contexts }: SavedRun): Promise<void> {
  for (const [id, entry] of journal.results) {
    const value = entry.type === 'result' && (await contexts.loadValue('value', entry.value))
    if (value instanceof Unsaved) journal.results.delete(id)
  }
}

/** A loop that is only being left needs none. */
function withoutItems({ kind, since, layer }: LiveFrame): LiveFrame {
  return { kind, since, layer }
}
