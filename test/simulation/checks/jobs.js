import { placeOf } from '../places.js'
import { isOfReplacedPass } from './books.js'
import {
  cancelledAt,
  firstSignOfStop,
  isDisturbed,
  isForward,
  isInDoubtfulBlock,
  isOwnedUp,
  isUndone,
  placeAround,
  stepsAt,
} from './facts.js'
import { pathOf } from './path.js'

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
    if (last?.kind !== 'job' || role !== 'step' || outcome !== 'finished' || run.hasSocket) continue
    if (!hasRun(placeOf(run, last, []))) breach('job is lost', `${last.name}, which a handler made, never ran`)
  }
}

function checkStopped(run, world, breach) {
  const stoppedAt = Math.min(firstSignOfStop(run, world)?.at ?? Infinity, cancelledAt(run), run.ending.at)
  const late = run.executions.find((one) => isForward(one) && one.place.node.at.job && one.lease?.at > stoppedAt)
  if (late) breach('job starts after its run stopped', `${late.place.name} does`)
}

/** Each job on the path runs, and no other. Its charges stand if it finished, and are refunded if not. */
function checkKept(run, world, breach) {
  const { bank } = world
  const started = new Set(
    run.executions
      .filter((one) => isForward(one) && one.place.node.at.job)
      .map(({ place }) => placeAround(place, place.node.at.job)),
  )
  if (run.result.status === 'success') {
    const made = pathOf(run, world).filter(({ node }) => node.kind === 'job')
    const lost = made.find((job) => !hasRun(job))
    if (lost && !run.hasSocket) breach('job is lost', `${lost.name} never ran`)
    const stray = [...started].find((job) => !made.includes(job))
    if (stray) breach('job of an unreached step', `${stray.name} ran, and is no part of the run's success`)
  }
  for (const job of started) {
    const answer = stepsAt(placeOf(run, job.node.steps.at(-1), job.rounds)).findLast(
      ({ outcome, isLeased }) => outcome === 'finished' && isLeased,
    )
    const charges = bank.chargesOf(run).filter(({ place }) => place.node.undoer && place.node.at.job === job.node)
    const own = charges.filter(({ place }) => placeAround(place, job.node) === job)
    const isCounted = ({ key }) => answer?.receipts.includes(key)
    const isSpoilt = own.some(
      (charge) => isCounted(charge) && charge.refunds.length > 0 && !isInDoubtfulBlock(charge.place),
    )
    // A stop can come between a job's last step and its end, as a crash can.
    if (isSpoilt && !answer.lease.isDisturbed && !answer.lease.process.stop?.abortedAt)
      breach('finished job is undone', `${job.name} is, and its run is not`)
    const left = own.find(
      (one) => one.refunds.length === 0 && !isCounted(one) && !isOfReplacedPass(one) && !isOwnedUp(one.place, world),
    )
    if (left)
      breach('effect of a job is forgotten', `the charge of ${left.place.name} stands, and its job did not keep it`)
  }
}

/** A job may also use up its attempts on faults before its first step. */
function hasRun(job) {
  const { run, node } = job
  const isOwn = ({ place }) => place.node.at.job === node && placeAround(place, node) === job
  return (
    run.executions.some(isOwn) ||
    (isDisturbed(run) && run.leases.filter((one) => one.isJob && one.isDisturbed).length > 1)
  )
}
