import type { Routine } from '../awaiting/work.js'
import type { LostTransaction, Refusal } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { finishRefused } from './rollback.js'

/**
 * Sees to the rollbacks that a transaction leaves behind: those that are pending past `earlierUndos`, and those that it
 * refused. `lost` is given if it has ended with no commit.
 */
export function* endTransaction(
  outer: Scope,
  earlierUndos: number,
  refused: readonly Refusal[],
  lost: LostTransaction | undefined,
): Routine {
  if (lost) {
    const left = [...outer.strand.undos.slice(earlierUndos), ...refused.map(({ undo }) => undo)]
    for (const undo of left) undo.lost = [lost, ...(undo.lost ?? [])]
  }
  for (const refusal of refused) yield* finishRefused(refusal, outer, lost !== undefined)
}
