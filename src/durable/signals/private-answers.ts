import { isMark, keysMarkedIn } from '../../context/private-keys.js'
import type { Address } from '../../interpreter/ports/durable.js'
import { unlessEmpty } from '../format/omitting.js'
import type { QueuedSignal } from '../format/row.js'
import { sharedLength } from '../positions/addresses.js'
import type { SavedRun } from '../running/saved/saved-run.js'
import type { Payload } from './payload.js'

/** A job sends these with its answer, since its run does not keep the context that it gave the job. */
export function marksOf({ contexts, journal }: SavedRun): readonly string[] | undefined {
  const names = contexts.keysOf(journal.position?.root).map(([name]) => name)
  return unlessEmpty(names.filter(isMark))
}

/** What a job wrote to a step's params, or in an isolated item, reaches only a wait in that same step or item. */
export function withoutPrivateKeys(run: SavedRun, { job }: QueuedSignal, wait: Address, payload: Payload): Payload {
  const effect = run.journal.effects.get(job?.effect ?? 0)
  if (!effect) return payload
  const shared = sharedLength(effect.address, wait)
  let [depth, sharedParams] = [0, 0]
  for (const node of run.outline.routeToward(effect.address)) {
    if (node.kind === 'step') depth++
    if (node.kind === 'params' && depth <= shared) sharedParams++
    // An item is the step below its loop.
    if (node.kind === 'each' && node.isIsolated && depth >= shared) return {}
  }
  const hidden = keysMarkedIn(job?.marks ?? [], sharedParams)
  return Object.fromEntries(Object.entries(payload).filter(([key]) => !hidden.has(key)))
}
