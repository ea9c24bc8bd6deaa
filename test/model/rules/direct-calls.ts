import { answerText, paramsFor, stepsOf } from '../scenarios/vocabulary.js'
import { outputOf, withParamsMarked } from './contracts.js'
import { admittedParams } from './params.js'
import { lacksService } from './services.js'
import { isGood, newState, raise, read, STATUS_OF, serviceIn, tookEffect } from './state.js'

/** A call with `parent` has a context and a result of its own, and all else is the step's. Returns `throw` if it rejects. */
export function* callWithParent(work, state, scope) {
  const { callee } = work
  tookEffect('parent', scope)
  const params = paramsFor(work, (key) => read(key, state, scope))
  noteStandIns(callee, scope.outcome)
  if (!serviceIn(scope) && lacksService(callee, scope.isReplacing)) return raise(state, 'missing_service')
  const inner = newState(withParamsMarked(callee, admittedParams(callee, params)))
  const ending = yield* scope.runStep(callee, inner, {
    ...scope,
    root: callee,
    call: { ...scope.call, params },
    outcome: { ...scope.outcome, recovered: new Map() },
    recovering: undefined,
    endsTransaction: false,
    isStored: false,
  })
  if (ending === 'throw') {
    state.thrown = inner.thrown
    return ending
  }
  if (isGood(ending)) state.undos.push(...inner.undos)
  scope.log.push(answerText(work.id, STATUS_OF[ending] ?? 'success', isGood(ending) ? outputOf(callee, inner) : {}))
  return 'ok'
}

/** The stand-ins of a class that is called, and of its steps, are not unused. */
export function noteStandIns(step, outcome) {
  if (step.standIn) outcome.unusedStandIns.delete(step.standIn)
  for (const inner of stepsOf(step)) noteStandIns(inner, outcome)
}
