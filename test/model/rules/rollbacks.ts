import { applied, fork, isGood, note, tookEffect } from './state.js'

/** Runs the pending rollbacks past a mark, last first. */
export function rollBack(state, mark = 0) {
  for (const undo of state.undos.splice(mark).reverse()) undo()
}

/**
 * Runs a step that has a rollback, as a method or as an option. The rollback will see the context as the step left it, or the
 * `[state, scope]` that its `viewpoint` gives. If that gives nothing, the class was never entered and has nothing to roll back.
 */
export function* withRollback(rollback, state, scope, run) {
  const { feature, id, reads, how, isWork, coversStart, viewpoint = () => [fork(state), scope] } = rollback
  const { timeouts, brokenOutputs } = scope.line
  const ending = yield* run()
  const place = `${id} ${scope.rounds}`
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
  state.undos.push(() => {
    tookEffect(feature, scope)
    if (isFinished && ending === 'terminate') applied('terminated arm', scope)
    if (!isFinished) tookEffect('rollbackOn', scope)
    note(`undo ${id}`, reads, ...where)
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
