import { isDeepStrictEqual } from 'node:util'
import { LEASE, nodesOf } from '../nodes.js'
import { areSideBySide } from '../places.js'
import { answerOf, isCut, placeAround, stepsAt } from './facts.js'
import { pathOf } from './path.js'

/**
 * Steps after success. Each is a job to the other checks, which see that it runs if its place stands and not otherwise,
 * that it keeps its keys, and that its run is listed if it fails.
 */
export function checkPutOffs(run, world, breach) {
  const started = run.executions.filter((one) => one.place.node.at.job?.isPutOff && !isOfRedoneRollback(one))
  if (started.length === 0) return
  const { status, context } = run.result
  const early = started.find(({ at }) => status !== 'success' || at < run.ending.at)
  if (early) return breach('put-off step runs with no success', `${early.place.name} does, and the run is ${status}`)
  const writer = started.find(({ place }) => context[place.name])
  if (writer) breach('write of a put-off step is kept', `the context has what ${writer.place.name} wrote`)

  const path = pathOf(run, world)
  const turns = putOffsOn(path).map((job) => ({ job, steps: started.filter((one) => jobOf(one) === job) }))
  checkTurns(turns, run, breach)
  checkPrompt(started, run, world, breach)
  for (const turn of turns) {
    checkOneTry(turn, world, breach)
    checkSight(turn.job, path, world, breach)
  }
}

const isOfRedoneRollback = ({ role, lease }) => (role === 'rollback' || role === 'transaction') && lease?.isRedo

const jobOf = ({ place }) => placeAround(place, place.node.at.job)

/** In the order in which they run. What one has put off in its turn follows it, if it has succeeded. */
export function putOffsOn(path) {
  const withNested = (job) => {
    const nested = job.run.succeededJobs.has(job.name) ? job.node.steps.filter(({ isPutOff }) => isPutOff) : []
    return [job, ...nested.flatMap((node) => withNested(placeAround(job, node)))]
  }
  return path.filter(({ node }) => node.isPutOff).flatMap(withNested)
}

const outermostOf = (job) => (job.node.at.job ? outermostOf(placeAround(job, job.node.at.job)) : job)

/** Once one has started, no step of an earlier one does. Those of arms have no set order, but they too take turns. */
function checkTurns(turns, run, breach) {
  // One that is stuck holds up no other, and `retryRun` gives a failed one a new turn.
  const mayBeStuck = run.hasCodecFailed || run.wasRefused
  const redoneAt = run.leases.find(({ isRerun }) => isRerun)?.at ?? Infinity
  const spans = turns.flatMap(({ job, steps }) => {
    const starts = steps.filter(({ isLeased, at }) => isLeased && at < redoneAt).map(({ at }) => at)
    return starts.length > 0 ? [{ job, first: starts[0], last: starts.at(-1) }] : []
  })
  for (const [index, earlier] of mayBeStuck ? [] : spans.entries()) {
    const maySwap = (later) =>
      later.last < earlier.first && areSideBySide(outermostOf(earlier.job), outermostOf(later.job))
    const rival = spans.slice(index + 1).find((later) => later.first < earlier.last && !maySwap(later))
    if (rival) breach('put-off steps are out of order', `${rival.job.name} starts before ${earlier.job.name} is over`)
  }
}

/** With no faults, the call that ends the run starts them, and each follows soon on the last. */
function checkPrompt(started, { ending, leases }, { faults, cluster }, breach) {
  if (faults.hasStruck || cluster.processes.some(({ isDead, stop }) => isDead || stop) || leases.some(isCut)) return
  const [first] = started
  if (ending.lease?.call && first.lease?.isOfWorker)
    breach('put-off step is left to a worker', `${first.place.name} is, by ${ending.lease.call.verb}`)
  const rerunAt = leases.find(({ isRerun }) => isRerun)?.at ?? Infinity
  const late = started.find(({ time, at }, index) => at < rerunAt && time > started[index - 1]?.time + 20 * LEASE)
  if (late) breach('put-off step is late', `${late.place.name} waits although its turn has come`)
}

/** A holder that nothing cuts short sees it through, and tells `onError` if it fails. Only `retryRun` runs it again. */
function checkOneTry({ job, steps }, world, breach) {
  const isWhole = (lease) => lease && !isCut(lease) && !lease.process.stop && !lease.process.isDead
  const leases = [...new Set(steps.map(({ lease }) => lease))]
  const isAskedFor = (last, lease) =>
    job.run.leases.some(({ isRerun, uid, at }) => isRerun && uid === last.uid && last.at < at && at <= lease?.at)
  const again = leases.find((lease, index) => isWhole(leases[index - 1]) && !isAskedFor(leases[index - 1], lease))
  if (again) breach('put-off step is tried again', `${job.name} is`)
  if (answerOf(job) || !isWhole(leases.at(-1))) return
  world.saw('put-off step fails')
  const isHeard = ({ isReported, process, at }) => isReported && process === leases.at(-1).process && at > steps[0].at
  if (!world.errors.some(isHeard)) breach('nobody hears', `${job.name} fails, and \`onError\` is not told`)
}

/** It sees what the steps before its place wrote, as the run ended with it, and nothing of a later or an undone step. */
function checkSight(job, path, world, breach) {
  const { run, node, name } = job
  const place = outermostOf(job)
  const before = path.slice(0, path.indexOf(place)).filter((one) => !areSideBySide(one, place))
  const isInSight = (one) => !node.isolate || nodesOf(node.isolate).includes(one.node)
  const isOfOtherItem = (one) => isOfOtherRound(one, place, node.isolate) || isInOtherItem(one, place)
  const expected = before.filter((one) => one.node.kind === 'step' && isInSight(one) && !isOfOtherItem(one))
  for (const { sight } of stepsAt(placeAround(job, node.steps.at(-1)))) {
    const isSame = (one) => isDeepStrictEqual(factsOf(sight[one.name]), factsOf(run.result.context[one.name]))
    const isChanged = (one) => one.node.version !== undefined && world.hasChangedSteps
    const wrong = expected.find((one) => !isSame(one) && !isChanged(one))
    const isStray = (one) => (one.node.at.job ? isOfOtherPutOff(one, job) : !before.includes(one))
    const stray = [...run.places.values()].find((one) => sight[one.name] && isStray(one))
    if (wrong) breach('put-off step has another context', `${name} does not see what ${wrong.name} left`)
    if (stray) breach('put-off step has another context', `${name} sees what ${stray.name} wrote`)
  }
}

const factsOf = (entry) => entry && { ...entry, error: undefined }

/** Whether it ran in another round of a loop around `node`. */
function isOfOtherRound(one, place, node, depth = node?.at.loops.length ?? 0) {
  return one.rounds.slice(0, depth).join() !== place.rounds.slice(0, depth).join()
}

function isInOtherItem(one, place) {
  const isApart = (loop, index) =>
    loop.hasIsolatedItems &&
    one.node.at.loops[index] === loop &&
    !isOfOtherRound(one, place, loop) &&
    one.rounds[index] !== place.rounds[index]
  return place.node.at.loops.some(isApart)
}

function isOfOtherPutOff(one, job) {
  const own = placeAround(one, one.node.at.job)
  const isAround = (inner) => inner === own || (inner.node.at.job && isAround(placeAround(inner, inner.node.at.job)))
  return own.node.isPutOff && !isAround(job)
}
