import type { Routine } from '../../interpreter/ports/durable.js'
import {
  addressOf,
  addressText,
  type Failure,
  pathOf,
  planOf,
  type Recovery,
  type RecoveryLog,
  type Scope,
} from '../../interpreter/ports/durable.js'
import type { EffectEntry, RecoveryEntry } from '../format/entries.js'
import { reviveError, saveError } from '../format/errors.js'
import { loadFailure, type SavedFailure, saveFailure } from '../format/failures.js'
import type { Effects } from './effects.js'
import { isBeside } from './job-rows.js'
import type { Results } from './results.js'
import type { SavedRun } from './saved-run.js'
import type { Session } from './session.js'

/** Keeps the list of recovered steps. With `save: 'steps'`, a step that is on it is not tried again after a crash. */
export class Recoveries implements RecoveryLog {
  constructor(
    private readonly session: Session,
    private readonly effects: Effects,
    private readonly replay: Results,
  ) {}

  /** In the default mode, what came after the position is about to run again, and may go another way. */
  dropRepeated(): void {
    const { session } = this
    const { history } = session.saved
    for (const entry of session.savesSteps ? [] : [...history.recoveries.values()])
      if (history.isAhead(entry)) session.record({ type: 'recovery', address: entry.address })
  }

  *known(scope: Scope, fallback: () => Scope | undefined): Routine<Recovery | undefined> {
    const { session } = this
    const { recoveries } = session.saved.history
    if (!session.savesSteps || recoveries.size === 0 || session.blocks.encloses(scope)) return undefined
    const { address, attempts } = this.replay.idOf(scope, undefined)
    const id = addressText(address)
    const entry = recoveries.get(id)
    if (!entry || String(entry.attempts) !== String(attempts)) return undefined
    // The process may have died before it had rolled all of the step back. Its `with` step has an address below it.
    const inner = fallback()
    const kept = inner && addressText(addressOf(inner))
    const isOfStep = (effect: EffectEntry): boolean => {
      const place = addressText(effect.address)
      return place.startsWith(id) && !(kept && place.startsWith(kept)) && !isBeside(effect, address.length)
    }
    yield* this.effects.undoUnreached(scope, isOfStep)
    return scope.run.recovered?.get(id)
  }

  note(scope: Scope, recovery: Recovery | undefined): void {
    const { session } = this
    const { cause, messages } = recovery ?? {}
    const { address, attempts } = this.replay.idOf(scope, undefined)
    const error = cause instanceof Error ? saveError(cause) : undefined
    const entry: RecoveryEntry = { type: 'recovery', address, attempts, error, messages }
    session.record(entry, async () => {
      if (cause && !(cause instanceof Error)) entry.failure = await saveFailure(session.saved, cause)
    })
  }
}

/** `undefined` if there are none. */
export async function loadRecoveries(saved: SavedRun): Promise<Map<string, Recovery> | undefined> {
  const { history, root } = saved
  const all = history.recoveries.size > 0 ? new Map<string, Recovery>() : undefined
  for (const [id, { address, failure, error, messages = [] }] of history.recoveries) {
    const cause: Failure | Error = error ? reviveError(error) : await loadFailure(saved, failure as SavedFailure)
    const index = address.findLast(({ round }) => round !== undefined)?.round
    all?.set(id, { step: pathOf(planOf(root).name, address), index, cause, messages })
  }
  return all
}
