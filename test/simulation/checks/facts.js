import { placeOf } from '../places.js'

export const isForward = ({ role, place }) => role === 'step' && !place.node.at.handler

export const isUndone = ({ result }) => result.status === 'failure' || result.status === 'cancelled'

/** Whether its worker still had it when the timeout of a `stop` ran out. */
export const isAborted = ({ isOfWorker, process, writes }) => isOfWorker && writes.at(-1).at > process.stop?.dueAt

/** A fault, or a `stop` with a timeout, may have ended it in the middle of a step. */
export const isCut = (lease) => Boolean(lease && (lease.isDisturbed || isAborted(lease)))

export const isDisturbed = (run) => run.leases.some(isCut)

/** Its own, without those of the goes before a restart. */
export const doubtsOf = ({ result, earlier }) => result?.inDoubt?.slice(earlier?.result.inDoubt.length ?? 0) ?? []

export const stepsAt = (place) => place.executions.filter(({ role }) => role === 'step')

export const rollbacksAt = (place) => place.executions.filter(({ role }) => role === 'rollback')

/** The place of an enclosing node, in the same rounds. */
export const placeAround = (place, node) => placeOf(place.run, node, place.rounds)

/**
 * The first rollback or handler which shows that the run has stopped. Those of an attempt that may be repeated, of a job
 * or of a transaction do not. Nor does any rollback once a second pass may have left a finished step unreached. Those of
 * a step with `recover` do only if it cannot take what went wrong.
 */
export function firstSignOfStop(run, world) {
  return run.executions.find((execution) => {
    const { role, place } = execution
    const { retries, job, block, handler } = place.node.at
    if (job || block || execution.lease?.isRedo || !(handler || role === 'rollback')) return false
    if (retries.length > 0) return followsFinalStop(execution, world)
    const mayGoOn = run.hasDiverged || world.hasChangedSteps || mayBeOfDroppedFallback(execution)
    return handler || !(mayGoOn || isBuiltOnAttempt(execution) || isBackAtWait(execution))
  })
}

/** A signal with no id is taken back when its call rejects. A pass that then stays at the wait rolls back what came of it. */
function isBackAtWait({ place: { run }, lease }) {
  const isTakenBack = ({ hasId, hasRejected }) => !hasId && hasRejected
  const staysAtWait = lease?.isReleased && lease !== run.ending?.lease
  return (
    run.signals.some(isTakenBack) && staysAtWait && !run.executions.some((one) => one.lease === lease && isForward(one))
  )
}

/** A later pass has gone back into an attempt before this step. If that rolls back, so do the steps that followed it. */
function isBuiltOnAttempt({ place, paid = place, at }) {
  const last = stepsAt(paid).findLast((step) => step.at < at)
  const isRepeat = (one) => isForward(one) && one.place.node.at.retries.length > 0 && one.lease !== last.lease
  const isBeforeIt = (one) => stepsAt(one.place)[0].at < last.at
  return (
    Boolean(last) &&
    place.run.executions.some((one) => one.at > last.at && one.at < at && isRepeat(one) && isBeforeIt(one))
  )
}

function followsFinalStop({ place, lease, at }, world) {
  const last = place.run.executions.findLast((one) => one.at < at && one.lease === lease && isForward(one))
  if (!last || place.node.isEager || !['threw', 'fails', 'cancels'].includes(last.outcome)) return false
  const { retries, forks, job, block, hasTimeout } = last.place.node.at
  if (retries.length === 0 || forks.length > 0 || job || block || hasTimeout || last.place.node.attempts) return false
  // A `.rescueFrom` on the way turns an error into a failure.
  const causes = last.outcome === 'threw' ? [last.cause, 'failed'] : last.outcome === 'fails' ? [last.cause] : []
  const givers = world.flow.nodes.filter(
    ({ at, vice }) => at.handler && vice === 'fail' && at.retries.includes(retries[0]),
  )
  // So may a handler give that failure a reason.
  if (causes.includes('failed')) causes.push(...givers.map(({ reason }) => reason))
  const mayTake = ({ kind, on }) => kind !== 'recover' || causes.some((cause) => on?.includes(cause) ?? true)
  return !retries.some(mayTake) && world.saw('not recovered')
}

/** What has started in the step that a `recover` guards, in the rounds of this place. */
export function triesOf(recover, place) {
  const own = placeAround(place, recover)
  return place.run.executions.filter(
    (one) =>
      one.role !== 'rollback' && one.place.node.at.retries.includes(recover) && placeAround(one.place, recover) === own,
  )
}

/** A second pass has tried a step again, and may not have needed the `with` step that an earlier one came to. */
export function mayBeOfDroppedFallback({ place, at }) {
  return place.node.at.fallbacks.some((recover) => {
    const tries = triesOf(recover, place).filter((one) => one.at < at && !one.place.node.at.job)
    return tries.some(({ lease }) => lease !== tries[0].lease)
  })
}

/** The entry of `result.recovered` for the place of a `recover`. */
export function recoveryAt({ run, node, rounds }) {
  return run.result.recovered?.find(({ step }) => isPathOf(step, { node: node.body, rounds }))
}

/** When the first cancel that `cancelRun` acknowledged was written. */
export function cancelledAt({ calls }) {
  const acknowledged = calls.filter(({ verb, result, committedAt }) => verb === 'cancelRun' && result && committedAt)
  return Math.min(...acknowledged.map(({ committedAt }) => committedAt))
}

const isAnonymous = ({ kind, form }) => kind === 'step' && (form === 'anonymous' || form === 'twin')

const mentions = (text, node) => new RegExp(`\\b${isAnonymous(node) ? 'anonymous' : node.name}\\b`).test(text)

/** Whether a path of `inDoubt` names this place. */
export function isPathOf(path, { node, rounds }) {
  const given = [...path.matchAll(/\[(\d+)\]/g)].map(([, round]) => round)
  return mentions(path.split(' > ').at(-1), node) && given.join() === rounds.join()
}

/** A deployment has added or removed the step, so the saved results around it may be of the other version. */
export function isAddedOrRemoved(place, { save, hasChangedSteps }) {
  return save === 'steps' && hasChangedSteps && place?.node.version !== undefined
}

/** Only one version of the flow has it, or has the put-off step that it is in. */
export const isOfOneVersion = ({ version, at }) => version !== undefined || Boolean(at.job && isOfOneVersion(at.job))

/** Whether the result owns up to a charge, or to a step that may have made one, in `inDoubt` or `rollbackErrors`. */
export function isOwnedUp({ place, key }, world) {
  const { rollbackErrors } = place.run.result
  const { node } = place
  const undoer = placeAround(place, node.undoer)
  const suspects = [undoer, ...[node.at.block, node.at.job].filter(Boolean).map((one) => placeAround(place, one))]
  // A step is also lost from sight when a deployment adds or removes one that cannot be told from it.
  const isChanged = isOfOneVersion(node) || (node.form === 'twin' && world.flow.change?.form === 'twin')
  const isRemoved = world.hasChangedSteps && isChanged
  const isLeftUndone = (message) => {
    const path = /`(.*)` is not rolled back/.exec(message)?.[1]
    return path && isPathOf(path, undoer)
  }
  // A refund that was refused for one charge says nothing of another that the step has made.
  const wasRefused = rollbacksAt(undoer).some(
    ({ outcome, receipt }) => outcome === 'threw' && (receipt === key || node.isEager),
  )
  return (
    place.innerResults?.some(({ inDoubt, uid }) => inDoubt.length > 0 && key.startsWith(uid)) ||
    doubtsOf(place.run).some((path) => suspects.some((suspect) => isPathOf(path, suspect))) ||
    rollbackErrors.some(
      ({ message }) =>
        (wasRefused && message.includes(`refund of ${undoer.name} `)) ||
        isLeftUndone(message) ||
        ((isRemoved || place.run.hasCodecFailed) && mentions(message, node)),
    )
  )
}

/** A block can commit a rollback and then lose its process. Its next go knows nothing of that, so it stays in doubt. */
export function isInDoubtfulBlock(place) {
  const { block, retries } = place.node.at
  if (!retries.some((retry) => block && retry.at.block === block)) return false
  return doubtsOf(place.run).some((path) => isPathOf(path, placeAround(place, block)))
}

/** The places of the jobs that have started a step. */
export function startedJobsOf({ executions }) {
  const steps = executions.filter(({ role, place }) => role === 'step' && place.node.at.job)
  return [...new Set(steps.map(({ place }) => placeAround(place, place.node.at.job)))]
}

/** The last time that a job came to its end. */
export function answerOf({ run, node, rounds }) {
  return stepsAt(placeOf(run, node.steps.at(-1), rounds)).findLast(
    ({ outcome, isLeased }) => outcome === 'finished' && isLeased,
  )
}

/** The jobs that have started, and have never come to their end. */
export const failedJobsOf = (run) => startedJobsOf(run).filter((job) => !answerOf(job))

/** The place of the step that follows the wait for this job. */
export function witnessOf(job) {
  const isItsWitness = ({ node }) => node.wait?.job === job.node
  return [...job.run.places.values()].find((one) => isItsWitness(one) && placeAround(one, job.node) === job)
}

/** Whether the run went on from the wait for this job without its answer. */
export function wasGivenUpOn(job) {
  const witness = witnessOf(job)
  const entry = witness && job.run.result.context[witness.name]
  return entry !== undefined && entry.signal === undefined
}
