import {
  addressOf,
  addressText,
  type Failure,
  type Recovery,
  type Routine,
  type Scope,
} from '../../../interpreter/ports/durable.js'
import type { RecoveryEntry } from '../../format/entries.js'
import { reviveError, saveError } from '../../format/errors.js'
import { loadFailure, saveFailure } from '../../format/failures.js'
import { isBeside, isWithin } from '../../positions/addresses.js'
import type { Attempts } from '../accounts/attempts.js'
import type { Rollbacks } from '../accounts/rollbacks.js'
import type { SavedRun } from '../saved/saved-run.js'
import type { Session } from '../session/session.js'

/** Keeps the list of recovered steps. With `save: 'steps'`, a step that is on it is not tried again after a crash. */
export class Recoveries {
  constructor(
    private readonly session: Session,
    private readonly rollbacks: Rollbacks,
    private readonly attempts: Attempts,
  ) {}

  /** In the default mode, the steps since the position are about to run again, and may go another way. */
  dropRepeated(): void {
    const { session } = this
    const { journal } = session.saved
    if (session.savesSteps) return
    const repeated = [...journal.recoveries.values()].filter((entry) => journal.isAhead(entry))
    for (const { address } of repeated) session.record({ type: 'recovery', address })
  }

  *known(scope: Scope, fallback: () => Scope | undefined): Routine<Recovery | undefined> {
    const { recoveries } = this.session.saved.journal
    if (recoveries.size === 0 || !this.session.savesStepsIn(scope)) return undefined
    const { address, attempts } = this.attempts.idOf(scope, undefined)
    const id = addressText(address)
    const entry = recoveries.get(id)
    if (!entry || String(entry.attempts) !== String(attempts)) return undefined
    // The process may have died before it had rolled all of the step back. Its `with` step, which is below it, stands.
    const inner = fallback()
    const isOfFallback = inner ? isWithin(addressOf(inner)) : () => false
    const isOfStep = isWithin(address)
    yield* this.rollbacks.undoUnreached(
      scope,
      (effect) => isOfStep(effect) && !isOfFallback(effect) && !isBeside(effect.address, address.length),
    )
    return scope.run.recovered?.get(id)
  }

  note(scope: Scope, recovery: Recovery | undefined): void {
    const { session } = this
    const { cause, messages } = recovery ?? {}
    const { address, attempts } = this.attempts.idOf(scope, undefined)
    const [error, failure] = cause instanceof Error ? [saveError(cause)] : [undefined, cause]
    const entry: RecoveryEntry = { type: 'recovery', address, attempts, error, messages }
    session.record(entry, async () => {
      if (failure) entry.failure = await saveFailure(session.saved, failure)
    })
  }
}

/** By the text of their addresses. */
export async function loadRecoveries(saved: SavedRun): Promise<Map<string, Recovery>> {
  const all = new Map<string, Recovery>()
  for (const [id, { address, failure, error, messages = [] }] of saved.journal.recoveries) {
    const cause = error ? reviveError(error) : ((await loadFailure(saved, failure)) as Failure)
    const index = address.findLast(({ round }) => round !== undefined)?.round
    all.set(id, { step: saved.pathTo(address), index, cause, messages })
  }
  return all
}
