import { nodesOf } from '../nodes.js'
import { placeOf } from '../places.js'
import { sourceOf } from './books.js'
import {
  answerOf,
  cancelledAt,
  firstSignOfStop,
  isForward,
  isInDoubtfulBlock,
  isOfOneVersion,
  isOwnedUp,
  isUndone,
  placeAround,
  startedJobsOf,
  stepsAt,
  witnessOf,
} from './facts.js'
import { pathOf } from './path.js'
import { putOffsOn } from './put-offs.js'

/** Promise 6: jobs belong to their run. `checkBooks` sees to their refunds when the run rolls back. */
export function checkJobs(run, world, breach) {
  for (const { place, signal } of run.executions) {
    const job = place.node.wait?.job
    if (job && signal && signal !== placeAround(place, job).name) {
      breach('answer of another round', `${place.name} gets the answer of ${signal}`)
    }
  }
  if (isUndone(run)) checkStopped(run, world, breach)
  else checkKept(run, world, breach)

  for (const { place, outcome, role } of run.executions) {
    const last = world.flow.root.handlers.find(({ step }) => step.steps?.[0] === place.node)?.step.steps[1]
    if (last?.kind !== 'job' || role !== 'step' || outcome !== 'finished') continue
    checkHasRun(placeOf(run, last, []), breach)
  }
}

function checkStopped(run, world, breach) {
  const stoppedAt = Math.min(firstSignOfStop(run, world)?.at ?? Infinity, cancelledAt(run), run.ending.at)
  const late = run.executions.find(
    (one) => (isForward(one) || one.role === 'handoff') && one.place.node.at.job && one.lease?.at > stoppedAt,
  )
  if (late) breach('job starts after its run stopped', `${late.place.name} does`)
}

/** Each job on the path runs, and no other. Its charges stand if it finished, and are refunded if not. */
function checkKept(run, world, breach) {
  const { bank } = world
  const started = startedJobsOf(run).filter(({ node }) => !node.at.handler)
  if (run.result.status === 'success') {
    const path = pathOf(run, world)
    const made = [...path.filter(({ node }) => node.kind === 'job' && !node.isPutOff), ...putOffsOn(path)]
    for (const job of made.filter((one) => !mayBeMissing(one))) checkHasRun(job, breach)
    const stray = started.find((job) => !made.includes(job))
    if (stray) breach(`${kindOf(stray)} of an unreached step`, `${stray.name} ran, and is no part of the run's success`)
  } else {
    for (const job of madeBeforeTerminate(run, world, 'job')) checkHasRun(job, breach)
  }
  for (const job of started) {
    const answer = answerOf(job)
    if (!answer && isWanted(job) && !run.isListed)
      breach('failed job is not listed', `${job.name} never finished, and the run is ${run.result.status}`)
    else if (!answer && isWanted(job) && run.mendedAt && !wasTaken(job, run.mendedAt) && !isToldWhyNot(job, world))
      breach('failed job is not run again', `${job.name} is left alone by \`retryRun\``)
    const charges = bank.chargesOf(run).filter(({ place }) => place.node.undoer && place.node.at.job === job.node)
    const own = charges.filter(({ place }) => placeAround(place, job.node) === job)
    const isCounted = ({ key }) => answer?.receipts.includes(key)
    const isSpoilt = own.some(
      (charge) => isCounted(charge) && charge.refunds.length > 0 && !isInDoubtfulBlock(charge.place),
    )
    // A fault can come between a job's last step and its end. It may then fail after all, which must be listed.
    const mayHaveFailed = isSpoilt && (answer.lease.isDisturbed || answer.lease.process.stop?.abortedAt)
    if (mayHaveFailed && isWanted(job) && !run.isListed)
      breach('failed job is not listed', `${job.name} was rolled back, and the run is ${run.result.status}`)
    if (isSpoilt && !mayHaveFailed) breach('finished job is undone', `${job.name} is, and its run is not`)
    const left = own.find((one) => one.refunds.length === 0 && !isCounted(one) && !isOwnedUp(one, world))
    if (left)
      breach(
        `effect${sourceOf(left)} is forgotten`,
        `the charge of ${left.place.name} stands, and its job did not keep it`,
      )
  }
}

/** It is a put-off step of one version. The run may have passed its place in the other, or have ended there. */
function mayBeMissing({ run, node }) {
  if (node.version === undefined) return false
  return run.leases.some(({ isJob, process }) => !isJob && process.version !== node.version)
}

const kindOf = ({ node }) => (node.isPutOff ? 'put-off step' : 'job')

/** A job can also fail for good before its first step. */
function checkHasRun(job, breach) {
  const { run, node, name } = job
  const hasRun = run.executions.some(({ place }) => place.node.at.job === node && placeAround(place, node) === job)
  if (hasRun) return
  if (isLost(job)) breach(`${kindOf(job)} is lost`, `${name} never ran`)
  else if (isWanted(job) && !run.isListed) breach('failed job is not listed', `${name} never came to a step`)
}

/** Nobody has tried it, and its run does not show it as stuck. That the run lists something else is no help. */
const isLost = (job) => !wasTaken(job, 0) && !job.run.result.stuck

/** A run that has gone on from the wait for a job, with no answer, has done without it. */
function isWanted(job) {
  const witness = witnessOf(job)
  return !witness || stepsAt(witness).every(({ signal }) => signal !== undefined)
}

/** The jobs or handoffs in the root's own chain that a terminated run has passed. */
function madeBeforeTerminate(run, { flow }, kind) {
  const hasTerminated = (link) =>
    run.executions.some(({ vice, place }) => vice === 'terminate' && nodesOf(link).includes(place.node))
  const passed = flow.root.steps.slice(0, Math.max(flow.root.steps.findIndex(hasTerminated), 0))
  return passed.filter((node) => node.kind === kind && !node.isPutOff).map((node) => placeOf(run, node, []))
}

/** Under 1.0, a lease does not say which job it is for. */
/** A backend may prune a failed job before its run. The run stays listed, and `retryRun` has to say why it can do nothing. */
const isToldGone = ({ run, name }, { errors }) =>
  run.prunedJobs.includes(name) &&
  errors.some(({ error, at }) => at > run.mendedAt && error?.code === 'unknown_run' && error.message.includes(run.uid))

/** Nor can it run a put-off step that the code no longer has. */
function isToldRemoved({ run, node }, { errors }) {
  return isOfOneVersion(node) && errors.some(({ error, at }) => at > run.mendedAt && error?.code === 'flow_changed')
}

const isToldWhyNot = (job, world) => isToldGone(job, world) || isToldRemoved(job, world)

const wasTaken = ({ run, name }, since) =>
  run.leases.some(({ isJob, job = name, at }) => isJob && job === name && at > since)

/** A handoff on the path is sent until that succeeds, each time with the same key. One that is not on it is never sent. */
export function checkHandoffs(run, world, breach) {
  const sent = [...run.places.values()].filter(
    ({ node, executions }) => node.kind === 'handoff' && executions.length > 0,
  )
  for (const { name, executions } of world.library.release ? [] : sent) {
    const [{ key }] = executions
    if (typeof key !== 'string') breach('handoff has no key', `${name} is sent without one`)
    else if (executions.some((one) => one.key !== key)) breach('key changes', `${name} is sent with another key`)
  }
  if (isUndone(run)) return
  const isSuccess = run.result.status === 'success'
  const made = isSuccess
    ? pathOf(run, world).filter(({ node }) => node.kind === 'handoff')
    : madeBeforeTerminate(run, world, 'handoff')
  const hasArrived = ({ executions }) => executions.some(({ outcome }) => outcome === 'finished')
  const lost = made.find((handoff) => !hasArrived(handoff) && (!run.isListed || isLost(handoff)))
  if (lost) breach('handoff is lost', `${lost.name} never arrived`)
  const stray = isSuccess && sent.find((place) => !made.includes(place))
  if (stray) breach('job of an unreached step', `${stray.name} was sent, and is no part of the run's success`)
}
