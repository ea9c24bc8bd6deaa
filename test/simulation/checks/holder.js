import { isForward, stepsAt } from './facts.js'

/** Promise 3: nothing starts without a live lease, and a step that outlasts its lease is told. */
export function checkHolder(run, world, breach) {
  for (const execution of run.executions) {
    const { role, place, lease, isLeased, awake, process } = execution
    // These are no step, rollback or handler, and move no money by starting.
    if (role === 'condition' || role === 'transaction') continue
    if (!isLeased && isLateRollback(execution)) world.saw('late rollback')
    else if (!isLeased) breach('start without a lease', `${process.name} starts the ${role} of ${place.name}`)
    else if (isForward(execution) && awake?.time > lease.until + 1 && !lease.isReleased) {
      world.saw('lease lost in a step')
      if (!awake.isAborted) breach('lost lease is not signalled', `${place.name} outlasts the lease of ${process.name}`)
    }
  }
}

/** The second rollback of `rollbackOn: 'start'` follows the abandoned code, whenever that ends. */
function isLateRollback({ role, place, process, at }) {
  // An arm whose signal was aborted before its timeout came does not see that it has timed out.
  const hasTimeout = place.node.timeout || place.node.at.hasTimeout
  const isAbandoned = (step) => step.outcome === 'timed out' || (hasTimeout && step.awake?.isAborted)
  const hasJustEnded = (step) => step.process === process && isAbandoned(step) && step.endedAt < at
  return role === 'rollback' && place.node.isEager && stepsAt(place).some(hasJustEnded)
}
