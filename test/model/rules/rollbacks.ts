import { applied, fork, isGood, note, noteKey, tookEffect } from './state.js'
import { isSpared, withoutChangingLost } from './transactions.js'

/**
 * Runs a step that has a rollback, as a method or as an option. The rollback will see the context as the step left it, or the
 * `[state, scope]` that its `viewpoint` gives. If that gives nothing, the class was never entered and has nothing to roll back.
 */
export function* withRollback(rollback, state, scope, run) {
  const { feature, id, reads, how, isWork, coversStart, viewpoint = () => [fork(state), scope] } = rollback
  const { timeouts, brokenOutputs } = scope.line
  const place = `${id} ${scope.rounds}`
  const { timesUndone } = scope.outcome
  const lineage = `${place} ${scope.generations}`
  const generations = [...scope.generations, timesUndone.get(lineage) ?? 0]
  const ending = yield* run({ ...scope, generations })
  // A step that terminates has done its work, which is rolled back if another arm has failed the run.
  const isFinished = isGood(ending) || (ending === 'terminate' && isWork)
  if (isFinished) scope.outcome.inDoubt.delete(place)
  const hasBrokenOutput = scope.line.brokenOutputs > brokenOutputs
  const isInDoubt = !isFinished && !coversStart && (hasBrokenOutput || scope.line.timeouts > timeouts)
  if (isInDoubt) scope.outcome.inDoubt.add(place)
  if (isInDoubt && hasBrokenOutput) applied('broken output', scope)
  if (state.wasHit || !(isFinished || coversStart)) return ending

  const where = viewpoint()
  if (!where) return ending
  state.undos.push((stopped) => {
    timesUndone.set(lineage, generations.at(-1) + 1)
    tookEffect(feature, scope)
    if (isFinished && ending === 'terminate') applied('terminated arm', scope)
    if (!isFinished) tookEffect('rollbackOn', scope)
    const [seen, inside] = where
    if (isSpared(scope, stopped)) return
    noteKey(`undo ${id}`, { ...scope, generations })
    withoutChangingLost(inside, (within) => note(`undo ${id}`, reads, seen, within))
    if (how === 'throws') scope.outcome.rollbackErrors.push(`undo ${id}`)
  })
  return ending
}

export const methodOf = ({ id, reads, rollback, work }) => ({
  feature: 'rollback()',
  id,
  reads,
  how: rollback,
  isWork: Boolean(work),
})
