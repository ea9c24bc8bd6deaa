import { apartFrom, endApart } from './apart.js'
import { runOwnStep } from './options.js'
import { fork, isGood, tookEffect } from './state.js'

/** The step waits among the pending rollbacks, so it is dropped when they run. It keeps the context as it is now. */
export function putOff(link, state, scope) {
  const copy = fork(state)
  const isJob = scope.isStored || scope.putsOffJobs

  function* afterSuccess() {
    tookEffect('afterSuccess', scope)
    const apart = { ...apartFrom(scope), putsOffJobs: isJob }
    const ending = yield* runOwnStep(link, copy, apart)
    endApart(ending, copy, apart)
    if (isJob) endJob(ending, apart.outcome)
    if (isGood(ending)) yield* runPutOff(copy)
  }

  state.undos.push(Object.assign(() => tookEffect('afterSuccess', scope), { afterSuccess }))
  return 'ok'
}

/** In a stored run the step is a job, whose problems the stored run lists. */
function endJob(ending, { reported, listedLater, rollbackErrors, inDoubt }) {
  if (['cancel', 'terminate'].includes(ending)) reported.push('run_failed')
  listedLater.rollbackErrors.push(...rollbackErrors)
  listedLater.doubts += inDoubt.size
}

export function* runPutOff({ undos }) {
  for (const { afterSuccess } of undos) if (afterSuccess) yield* afterSuccess()
  return 'ok'
}
