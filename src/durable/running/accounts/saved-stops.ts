import { addressOf, type Scope, valueOfStop } from '../../../interpreter/ports/durable.js'
import type { StopFacts } from '../../format/entries.js'
import { reviveError, saveErrorOf } from '../../format/errors.js'
import { loadFailure, saveFailure } from '../../format/failures.js'
import { unlessEmpty, unlessFalse } from '../../format/omitting.js'
import { framedScopes } from '../../positions/capture.js'
import { scopesUpTo } from '../../positions/scopes.js'
import type { SavedRun } from '../saved/saved-run.js'
import type { SettledStop } from '../session/phase.js'
import { describeRescue } from './saved-rescues.js'

// What a run's stop and a local stop have in common.

/** Why and where the strand at `at` has stopped, and a function that gives the facts which take time to save. */
export function describeStop(
  saved: SavedRun,
  base: Scope,
  at: Scope,
  rescuer: Scope | undefined,
): [StopFacts, saveRest: () => Promise<Pick<StopFacts, 'failure' | 'value'>>] {
  const { outcome = 'failure', errors, invalid, error, failure } = at.strand
  const value = valueOfStop(base, at)
  const facts: StopFacts = {
    address: addressOf(at),
    outcome,
    errors: unlessEmpty([...errors]),
    invalid: unlessFalse(invalid),
    error: saveErrorOf(at.strand),
    rescue: rescuer && describeRescue(rescuer, error, framedScopes(base, at).indexOf(rescuer)),
  }
  const saveRest = async (): Promise<Pick<StopFacts, 'failure' | 'value'>> => ({
    failure: await saveFailure(saved, failure),
    value: await saved.contexts.saveReturned(value()),
  })
  return [facts, saveRest]
}

export async function loadStop(saved: SavedRun, facts: StopFacts): Promise<SettledStop> {
  const { outcome, errors, invalid, rescue, error, failure, value } = facts
  return {
    outcome,
    errors,
    invalid,
    rescue,
    error: error && reviveError(error),
    failure: await loadFailure(saved, failure),
    value: await saved.contexts.loadValue('value', value),
  }
}

/** A stop that was saved in an arm is saved again once the arm has been joined at `at`, with what the other arms did. */
export function isJoinedAt(at: Scope, savedAt: Scope): boolean {
  return savedAt.strand !== at.strand && scopesUpTo(at.parent as Scope, savedAt).includes(at)
}
