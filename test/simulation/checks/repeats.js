import { nodesOf } from '../nodes.js'
import { areSideBySide } from '../places.js'
import { rollbacksAt, stepsAt } from './facts.js'

/** When the end of an execution must have been saved, if such ends are: when its holder started the next thing. */
export function savedAt(execution) {
  const { place, lease, endedAt, outcome, role } = execution
  const hasEnded = outcome === 'finished' || (role === 'rollback' && outcome === 'threw')
  if (!hasEnded || !lease || place.node.at.block) return Infinity
  const next = place.run.executions.find(
    (one) =>
      one.at > endedAt &&
      one.lease === lease &&
      one.isLeased &&
      one.role !== 'condition' &&
      !(one.role === 'rollback' && one.place.node.isEager) &&
      !areSideBySide(one.place, place),
  )
  return next?.at ?? Infinity
}

/** What is saved never runs again: rollbacks, all that comes before a wait, and with `save: 'steps'` every step. */
export function checkRepeats(run, world, breach) {
  const savesSteps = world.save === 'steps'
  for (const place of run.places.values()) {
    const { node, executions, name } = place
    if (executions.length < 2) continue
    const mayBeRetried = node.at.retries.length > 0 || node.at.job
    const witness = run.executions.find(({ done, isLeased }) => isLeased && done?.includes(name))
    for (const execution of executions) {
      const { role, key } = execution
      const again = executions.findLast((one) => one.role === role && (role !== 'rollback' || one.key === key))
      if (again === execution || !again.isLeased) continue
      if (role === 'rollback') {
        const isOwed = execution.outcome === 'threw' && again.lease.isRedo
        if (savedAt(execution) < again.at && !isOwed) breach('finished rollback runs again', `that of ${name} does`)
      } else if (!node.at.job && execution.at < witness?.at && witness.at < again.at) {
        breach('step before a wait runs again', `${name} does, after ${witness.place.name}`)
      } else if (savesSteps && savedAt(execution) < again.at && !isExcused(execution, again, mayBeRetried)) {
        breach('finished step runs again', `${name} does`)
      }
    }
    if (savesSteps && node.attempts && node.kind === 'step' && !mayBeRetried && !node.at.block)
      checkAttempts(place, breach)
  }
}

/** It was rolled back, or an attempt around it went wrong, or its end could not be stored, or a deployment changed it. */
function isExcused({ place, at: since }, again, mayBeRetried) {
  const { node, run } = place
  if (nodesOf(node).some(({ keeps }) => keeps === 'socket') || node.version !== undefined) return true
  if (rollbacksAt(place).some(({ at }) => since < at && at < again.at)) return true
  if (!mayBeRetried) return false
  if (wasJobRunAgain(place, since, again)) return true
  const outermost = node.at.retries[0]
  const isInside = (other) =>
    other === outermost ||
    (outermost && other.at.retries.includes(outermost)) ||
    (node.at.job && other.at.job === node.at.job)
  const hasGoneWrong = ({ place, outcome, at }) =>
    at < again.at && outcome !== 'finished' && (outcome || place.node.timeout) && isInside(place.node)
  return (
    run.executions.some(hasGoneWrong) ||
    (outermost && nodesOf(outermost).some(({ tally, concurrency }) => tally && concurrency)) ||
    [...run.places.values()].some((one) => one.node.at.hasTimeout && isInside(one.node))
  )
}

/** `retryRun` runs a job that has failed for good from its start, whether a step or its crashes made it fail. */
function wasJobRunAgain({ run }, since, again) {
  return run.leases.some(({ isRerun, uid, at }) => isRerun && uid === again.lease.uid && since < at && at < again.at)
}

/** Each fault can cost the count one attempt: the one whose end was not saved. */
function checkAttempts(place, breach) {
  const steps = stepsAt(place)
  const lost = new Set(steps.map(({ lease }) => lease).filter((lease) => lease !== steps.at(-1).lease)).size
  if (steps.length > place.node.attempts + lost && place.node.version === undefined) {
    breach('attempts are not counted', `${place.name} starts ${steps.length} times`)
  }
}
