import {
  doubtsOf,
  failedJobsOf,
  isAddedOrRemoved,
  isCut,
  isDisturbed,
  isInDoubtfulBlock,
  isOwnedUp,
  isPathOf,
  isUndone,
  placeAround,
  rollbacksAt,
  stepsAt,
  wasGivenUpOn,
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
    if (refunds.length > 0 || !undoer || isOwnedUp(charge, world) || isListedAfterRestart(charge, world)) continue
    if (at.job && !isUndone(run) && wasGivenUpOn(placeAround(place, at.job)))
      breach('late job is not in doubt', `the run went on without ${at.job.name}, and ${what} stands`)
    if (at.handler && !hasHandlerFinished(charge, world))
      breach('effect of a handler is forgotten', `${what} stands, and its handler never finished`)
    if (at.handler || (at.job && !isUndone(run))) {
      const isUnlisted = (one) => one.refunds.length === 0 && !isOwnedUp(one, world)
      const isTwin = (one) => one !== charge && one.place === place && !areOfTwoGoes(one, charge)
      const twin = charges.find((one) => isTwin(one) && isUnlisted(one))
      if (twin) breach('charged twice', `${place.name} has two charges that stand`)
    } else if (isUndone(run)) {
      breach(`effect${sourceOf(charge)} is forgotten`, `the run is ${status}, and ${what} stands`)
    } else if (context[place.name]?.receipt !== key) {
      const kind = status === 'terminated' ? 'effect of a terminated run' : `unreached effect${sourceOf(charge)}`
      breach(`${kind} is forgotten`, `${what} stands, and is no part of the run's ${status}`)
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

/**
 * What a handler has finished is kept. If a class around it is rolled back and then stops again, the handler runs for that
 * stop too, and has new keys as all of the class has.
 */
function areOfTwoGoes({ place, step }, other) {
  const { handler, groups } = place.node.at
  if (!handler) return false
  const [first, second] = [step.at, other.step.at].sort((a, b) => a - b)
  const outside = groups.filter(({ at }) => !at.handler).map((group) => placeAround(place, group))
  return outside.flatMap(rollbacksAt).some(({ at }) => first < at && at < second)
}

/** A handler that is a chain keeps its effects only if it comes to its end. One that ends in a job cannot fail. */
function hasHandlerFinished({ place, step }, { flow }) {
  const last = flow.nodes.find(({ steps }) => steps?.includes(place.node)).steps.at(-1)
  const isItsEnd = ({ outcome, at }) => outcome === 'finished' && at > step.at
  return last.kind === 'job' || stepsAt(placeAround(place, last)).some(isItsEnd)
}

/** It reached the bank after the rollback of its `rollbackOn: 'start'` step. */
const isLateRequest = ({ place, step, at }) => step.at < place.markedAt && place.markedAt < at

/** The run may have started again before the process with a late request can list it. The go that has the row then does. */
function isListedAfterRestart(charge, { goes }) {
  const { place } = charge
  const undoer = placeAround(place, place.node.undoer)
  const isLater = ({ earlier }) => earlier !== undefined && (earlier === place.run || isLater(earlier))
  const laterDoubts = goes.filter(isLater).flatMap(doubtsOf)
  return isLateRequest(charge) && laterDoubts.some((path) => isPathOf(path, undoer))
}

/** Only for the name of the breach, so that a hunt can tell the causes apart. */
export function sourceOf(charge) {
  const { place, step } = charge
  const { node } = place
  if (node.callsInner) return ' of an inner run'
  if (step.outcome === 'breaks its contract') return ' of a broken output'
  if (isLateRequest(charge)) return ' of a late request'
  if (node.becomes) return ' of renamed code'
  if (node.at.block) return ' of a block'
  return node.at.job ? ' of a job' : ''
}

/** The outcomes of a step that may have had its effect, though it did not finish. `undefined` is that its process died. */
const UNCERTAIN = [undefined, 'timed out', 'aborted', 'breaks its contract']

/** `inDoubt` has each step that was cut short and never settled, and no step that is known to have ended. */
export function checkDoubts(run, world, breach) {
  for (const place of run.places.values()) {
    const { node } = place
    // A request in a transaction that was cut short never reaches the bank.
    if (!node.undoer || node.at.block) continue
    const steps = stepsAt(place)
    const isSettled = ({ key, at }) =>
      steps.some((one) => one.key === key && (one.outcome === 'finished' || one.outcome === 'terminates')) ||
      (node.isEager && rollbacksAt(place).some((rollback) => rollback.at > at))
    const cut = steps.find((one) => UNCERTAIN.includes(one.outcome) && !isSettled(one))
    if (cut && !isOwnedUp(cut, world)) {
      const kind = cut.outcome === 'breaks its contract' ? 'broken output is not in doubt' : 'doubt is not listed'
      breach(kind, `${place.name} ${cut.outcome ?? 'died'}, and no attempt with its key finished`)
    }
  }

  const mayTimeOut = world.flow.nodes.some(
    ({ kind, timeout, job, patience }) => (kind === 'class' && timeout) || (job && patience),
  )
  const mayConflict = world.flow.nodes.some(
    ({ tally, concurrency, at }) => tally && concurrency && at.groups.length > 0,
  )
  const wasCut = run.executions.some(
    ({ outcome, awake }) =>
      UNCERTAIN.includes(outcome) || outcome === 'is let down by its inner run' || awake?.isAborted,
  )
  // A step that was handed back between its attempts, and that the next pass did not come to, is never seen to end.
  const wasLeft = run.hasDiverged && run.leases.some(({ isOfWorker, process }) => isOfWorker && process.stop)
  for (const path of doubtsOf(run)) {
    world.saw('in doubt')
    if (isLateFromEarlierGo(path, run)) continue
    // A restart cannot run the failed jobs of the go before, and lists them as in doubt.
    if (run.earlier && failedJobsOf(run.earlier).some((job) => isPathOf(path, job))) continue
    if ([...run.places.values()].some((one) => isAddedOrRemoved(one, world) && isPathOf(path, one))) continue
    if (!wasCut && !wasLeft && !mayTimeOut && !mayConflict && !isDisturbed(run) && !run.stuck && !run.hasSocket)
      breach('needless doubt', `nothing cut ${path} short`)
    if (run.hasDiverged || run.hasSocket || run.hasCodecFailed || world.hasChangedSteps) continue
    const place = [...run.places.values()].find((one) => !/anonymous[^>]*$/.test(path) && isPathOf(path, one))
    if (place?.node.kind !== 'step' || place.node.at.retries.length > 0 || place.node.at.job) continue
    // Another go with that key may end after the rollback, in a process that cannot know of the one that was saved.
    // Under a `recover`, as in its `with` step, a row that has ended cannot show that there was no rollback.
    const mayBeUndone = rollbacksAt(place).length > 0 || place.node.at.fallbacks.length > 0
    const mayBeLate = place.node.isEager && mayBeUndone && stepsAt(place).length > 1
    if (!mayBeLate && stepsAt(place).some((step) => savedAt(step) < Infinity))
      breach('needless doubt', `the end of ${path} was saved`)
  }
  if (run.result.rollbackErrors.length > 0) world.saw('rollback error')
}

/** A process that stalled in a `rollbackOn: 'start'` step may wake, and list that step, only after the run has been restarted. */
function isLateFromEarlierGo(path, { earlier }) {
  const isLate = ({ role, place, lease }) =>
    role === 'step' && place.node.isEager && isCut(lease) && isPathOf(path, place)
  return earlier !== undefined && (earlier.executions.some(isLate) || isLateFromEarlierGo(path, earlier))
}
