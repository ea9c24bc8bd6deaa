import { nodesOf } from '../nodes.js'
import { isForward, stepsAt } from './facts.js'

/** Steps roll back last first. A step is after those whose receipts its rollback can see. */
export function checkOrder(run, world, breach) {
  const undone = []
  for (const rollback of run.executions) {
    const charge = rollback.role === 'rollback' && rollback.isLeased && world.bank.charges.get(rollback.receipt)
    if (!charge || undone.some((one) => one.charge === charge)) continue
    // One that failed without a start, since the code lacked it, has its first start in `retryRun`.
    const rivals = rollback.lease.isRedo ? undone.filter((one) => one.rollback.lease === rollback.lease) : undone
    const early = rivals.find((one) => isOvertaken({ charge, rollback }, one))
    if (early)
      return breach('rollbacks are out of order', `${early.charge.place.name} is undone before ${charge.place.name}`)
    undone.push({ charge, rollback })
  }
}

/** Whether the step had finished when an earlier one was undone. A job that is running rolls back by itself. */
function isOvertaken({ charge: { place, key }, rollback }, earlier) {
  if (!rollback.follows.includes(earlier.charge.key) || jobOf(place) !== jobOf(earlier.charge.place)) return false
  const goes = stepsAt(place).filter((step) => step.key === key && step.at < rollback.at)
  // What a handler has finished is kept, so its rollback is of its last go.
  return (place.node.at.handler ? goes.slice(-1) : goes).some(
    (step) => step.outcome === 'finished' && step.endedAt < earlier.rollback.at && !isEnteredAgain(step, earlier),
  )
}

/**
 * A class that a later pass is in has not finished, and its own rollback has to wait until that pass has left it. So do
 * the rollbacks of all saved steps while a block is open. Both do run, which `checkBooks` sees to.
 */
function isEnteredAgain({ place: { node, run }, lease, endedAt }, { charge, rollback }) {
  const { block } = charge.place.node.at
  const isInside = ({ node: { at } }) => at.groups.includes(node.undoer) || (block && at.block === block)
  const isRepeat = (one) => isForward(one) && isInside(one.place) && one.lease !== lease
  const since = run.executions.filter(({ at }) => at > endedAt && at < rollback.at)
  // A pass also enters the class if it goes on from a wait in there.
  const isLastPauseInside =
    nodesOf(node.undoer).some(({ kind }) => kind === 'wait' || kind === 'checkpoint') &&
    !since.some(({ place }) => place.node.role === 'witness')
  // And if the class has no saved result, because it wrote what cannot be stored.
  const isUnsaved = nodesOf(node.undoer).some(({ keeps }) => keeps === 'socket')
  const isEnteredWithNoStep = (isLastPauseInside || isUnsaved) && rollback.lease !== lease
  return isInside(charge.place) && (since.some(isRepeat) || isEnteredWithNoStep)
}

const jobOf = ({ node: { at }, rounds }) => at.job && `${at.job.name} ${rounds.slice(0, at.job.at.loops.length)}`
