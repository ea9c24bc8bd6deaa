import { nodesOf } from '../flows.js'
import {
  doubtsOf,
  isCut,
  isDisturbed,
  isInDoubtfulBlock,
  isOwnedUp,
  isPathOf,
  isUndone,
  placeAround,
  rollbacksAt,
  stepsAt,
} from './facts.js'
import { savedAt } from './repeats.js'

/** Promise 2: each charge that has a rollback is kept by a run that went well, or refunded once, or owned up to. */
export function checkBooks(run, world, breach) {
  const { status, context } = run.result
  const charges = world.bank.chargesOf(run)
  for (const charge of charges) {
    const { place, key, refunds } = charge
    const { undoer, at } = place.node
    const what = `the charge ${world.alias(key)} of ${place.name}`
    if (refunds.length > 0) world.saw(at.job ? 'job refunded' : 'refund')
    if (refunds.length > 1) breach('refunded twice', `${what} is refunded under two keys`)
    if (
      refunds.length > 0 ||
      !undoer ||
      isOwnedUp(place, world) ||
      isBeyondReach(charge, world) ||
      isOfReplacedPass(charge)
    )
      continue
    if (at.handler || (at.job && !isUndone(run))) {
      const twin = charges.find((one) => one !== charge && one.place === place && one.refunds.length === 0)
      if (twin) breach('charged twice', `${place.name} has two charges that stand`)
    } else if (isUndone(run)) {
      breach(
        at.job ? 'effect of a job is forgotten' : 'effect is forgotten',
        `the run is ${status}, and ${what} stands`,
      )
    } else if (status === 'terminated' && at.forks.length > 0 && isDisturbed(run)) {
      // A terminate keeps what the other arms did, but the context that is saved with it does not have their writes.
    } else if (status === 'terminated' && isTerminatedAgainIn(placeAround(place, undoer), charge)) {
      // The second pass did reach the group that has the rollback, and a terminate keeps what its step did.
    } else if (context[place.name]?.receipt !== key) {
      breach('unreached effect is forgotten', `${what} stands, and is no part of the run's ${status}`)
    }
  }

  if (isUndone(run)) return
  for (const place of run.places.values()) {
    const receipt = context[place.name]?.receipt
    const { forks, block, handler } = place.node.at
    // A terminate cancels the other arms, which roll back.
    if (!receipt || handler || (status === 'terminated' && (forks.length > 0 || block))) continue
    if (!world.bank.isStanding(receipt) && !isInDoubtfulBlock(place)) {
      breach('undone step counts as done', `the run is ${status} with the receipt of ${place.name}, which is refunded`)
    }
  }
}

function isTerminatedAgainIn(group, { step }) {
  const isInGroup = ({ place }) => place.node.at.groups.includes(group.node) && placeAround(place, group.node) === group
  return group.run.executions.some((one) => one.outcome === 'terminates' && one.lease !== step.lease && isInGroup(one))
}

/**
 * Abandoned code paid after its `rollbackOn: 'start'` had run. The second rollback is not stored, so it is lost with its
 * process or its lease, and only `onError` hears if it fails.
 */
function isBeyondReach({ place, step, at }, world) {
  if (!place.node.isEager || !rollbacksAt(place).some((rollback) => rollback.at < at)) return false
  const isRefusal = ({ error }) => error?.message?.includes(`refund of ${place.name} `)
  return step.process.isDead || isCut(step.lease) || world.errors.some(isRefusal)
}

/**
 * A transaction is one step. If it commits and loses its process, and a later pass finishes it, then that pass stands for
 * it, although it may have taken another way through the block.
 */
export function isOfReplacedPass({ place, step, key }) {
  const { block } = place.node.at
  if (!block || !isCut(step.lease)) return false
  const isLater = ({ lease, at }) => lease !== step.lease && at > step.at
  const finished = placeAround(place, block).executions.findLast((one) => isLater(one) && one.outcome === 'finished')
  return (
    finished && !stepsAt(place).some((one) => one.key === key && one.at > finished.at && one.outcome === 'finished')
  )
}

/** `inDoubt` has each step that was cut short and never settled, and no step that is known to have ended. */
export function checkDoubts(run, world, breach) {
  for (const place of run.places.values()) {
    const { node } = place
    if (!node.undoer || node.at.block) continue
    const steps = stepsAt(place)
    const isSettled = ({ key, at }) =>
      steps.some((one) => one.key === key && (one.outcome === 'finished' || one.outcome === 'terminates')) ||
      rollbacksAt(placeAround(place, node.undoer)).some((rollback) => rollback.at > at)
    const cut = steps.find((one) => [undefined, 'timed out', 'aborted'].includes(one.outcome) && !isSettled(one))
    if (cut && !isOwnedUp(place, world)) {
      breach('doubt is not listed', `${place.name} ${cut.outcome ?? 'died'}, and no attempt with its key finished`)
    }
  }

  const mayTimeOut = nodesOf(world.flow.root).some(({ kind, timeout }) => kind === 'class' && timeout)
  const wasCut = run.executions.some(({ outcome, awake }) => !outcome || outcome === 'timed out' || awake?.isAborted)
  // A step that was handed back between its attempts, and that the next pass did not come to, is never seen to end.
  const wasLeft = run.hasDiverged && run.leases.some(({ isOfWorker, process }) => isOfWorker && process.stop)
  for (const path of doubtsOf(run)) {
    world.saw('in doubt')
    if (!wasCut && !wasLeft && !mayTimeOut && !isDisturbed(run) && !run.stuck && !run.hasSocket)
      breach('needless doubt', `nothing cut ${path} short`)
    if (run.hasDiverged || run.hasSocket || world.hasDeployed) continue
    const place = [...run.places.values()].find((one) => !/anonymous[^>]*$/.test(path) && isPathOf(path, one))
    if (place?.node.kind !== 'step' || place.node.at.retries.length > 0 || place.node.at.job) continue
    if (stepsAt(place).some((step) => savedAt(step) < Infinity))
      breach('needless doubt', `the end of ${path} was saved`)
  }
  if (run.result.rollbackErrors.length > 0) world.saw('rollback error')
}
