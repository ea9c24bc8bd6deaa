import { isCut, isPathOf, placeAround, stepsAt } from './facts.js'

/** Promise 10, in any run: a signal that was stored before the deadline wins over the timeout, and otherwise it loses. */
export function checkDeadlines(run, world, breach) {
  for (const wait of [...run.places.values()].filter(({ node }) => node.patience && !node.job)) {
    const { node, name, deadline, earliestDeadline } = wait
    const witness = placeAround(wait, node.witness)
    const late = run.signals.find(
      ({ id, sentTime }) => sentTime >= deadline && stepsAt(witness).some(({ signal }) => signal === id),
    )
    if (late) breach('late signal beats the deadline', `${name} takes ${late.id}, which was sent after its deadline`)

    const time = timeOfTimeout(wait)
    if (time === undefined) continue
    world.saw('wait timed out')
    if (time < earliestDeadline) breach('wait times out early', `${name} does, by ${earliestDeadline - time} ms`)
    const isUsedElsewhere = (id) => run.executions.some(({ signal, place }) => signal === id && place !== witness)
    const inTime = run.signals.find(
      ({ id, name: own, delivery, time }) =>
        own === node.signal &&
        ['applied', 'queued'].includes(delivery) &&
        time < earliestDeadline &&
        !isUsedElsewhere(id),
    )
    if (inTime) breach('timeout beats a signal', `${inTime.id} was accepted in time for ${name}, which timed out`)
  }
}

/** By when the wait had timed out, if it did. */
function timeOfTimeout(wait) {
  const { run, node } = wait
  if (node.onTimeout) return stepsAt(placeAround(wait, node.onTimeout)).find(({ isLeased }) => isLeased)?.time
  const { failure, errors } = run.result ?? {}
  const hasFailed = errors?.fullMessages.includes(`Timed out waiting for ${node.signal}`)
  return hasFailed && failure && isPathOf(failure.step, wait) ? run.ending?.time : undefined
}

/** A reminder runs once, with one key, unless a fault cuts its holder short. */
export function checkReminders(run, world, breach) {
  for (const { node, name, executions } of run.places.values()) {
    if (!node.remindsAfter || executions.length === 0) continue
    world.saw('reminded')
    const isSaved = ({ lease }) => !isCut(lease) && !lease.process.stop && !run.hasSocket
    if (executions.slice(0, -1).some(isSaved)) breach('reminder runs again', `that of ${name} does`)
    if (executions.some(({ key }) => key !== executions[0].key))
      breach('key changes', `that of the reminder of ${name} does`)
  }
}
