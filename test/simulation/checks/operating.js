import { delayOf, LEASE, nodesOf } from '../nodes.js'
import { isDisturbed, isForward, isUndone, rollbacksAt, stepsAt } from './facts.js'

/** `performLater` runs nothing in the caller, and nothing before its time. */
export function checkLater(run, world, breach) {
  if (run.leases.some(({ call }) => call?.verb === 'performLater'))
    breach('performLater runs the run', 'it takes a lease')
  const first = run.executions.find(isForward)
  const starts = run.calls.filter(({ verb }) => verb.startsWith('perform'))
  if (!first || run.earlier || starts.some(({ dueTime }) => dueTime === undefined)) return
  world.saw(starts[0].dueTime > starts[0].time + 5 ? 'started after a delay' : 'started later')
  if (starts.every(({ dueTime }) => first.time < dueTime)) breach('starts before its time', `${first.place.name} does`)
}

/** `retryRun` repeats only a rollback that has failed, with its key. What the run lists is what is still outstanding. */
export function checkRedone(run, world, breach) {
  for (const { role, place, lease, key, at, outcome } of run.executions) {
    if (lease?.call?.verb === 'retryRun' && !lease.isRedo && run.stuck) world.saw('stuck run taken up')
    // A job that has failed for good runs again whole.
    if (!lease?.isRedo || (lease.isJob && run.executions.some((one) => one.lease === lease && one.role === 'step')))
      continue
    if (role === 'transaction') continue
    if (role !== 'rollback') breach('retryRun runs a step', `${place.name} starts in a run that is not stuck`)
    if (outcome === 'finished') world.saw(place.node.at.job ? 'refund of a job redone' : 'refund redone')
    if (lease.isDisturbed) world.saw('fault in a redone rollback')
    if (!run.ending || at < run.ending.at) world.saw('refund redone at a wait')
    const hasFailed = rollbacksAt(place).some((one) => one.at < at && one.key === key && one.outcome === 'threw')
    // A rollback also fails before it starts, if the code lacks it or its context lacks a key.
    const mayNotHaveStarted = world.hasChangedSteps || run.hasSocket || run.hasCodecFailed
    if (!hasFailed && !mayNotHaveStarted) breach('rollback is redone with another key', `that of ${place.name} is`)
  }

  const refused = (run.result?.rollbackErrors ?? []).flatMap(
    ({ message }) => /refund of (\S+) /.exec(message)?.[1] ?? [],
  )
  for (const name of new Set(refused)) {
    const rollbacks = rollbacksAt(run.places.get(name))
    const isSettled = (key) =>
      rollbacks.some((one) => one.key === key && one.outcome === 'finished' && isSaved(one) && one.lease.isRedo)
    const owing = new Set(rollbacks.flatMap(({ key, outcome }) => (outcome === 'threw' && !isSettled(key) ? key : [])))
    if (refused.filter((one) => one === name).length > owing.size)
      breach('settled rollback is listed', `that of ${name} is`)
    // The released `prune` takes the row of a job from under its run.
    const isGone = run.places.get(name).node.at.job && world.seen.has('rows pruned')
    if (run.mendedAt && !isGone) breach('failed rollback is not redone', `that of ${name} is still listed`)
  }
}

const isSaved = ({ lease }) => lease && !lease.isDisturbed && !isCutBeforeRun(lease)

/** A job's redone rollback leaves its run's list by a later write. If the call does not get there, the next one makes it. */
const isCutBeforeRun = ({ isJob, call, process }) => isJob && (call ? !call.result : process.isDead)

/** A go is restarted only when it owes nothing, and its doubts stay listed. `checkKeys` sees that the keys are new. */
export function checkRestart(run, world, breach) {
  const { earlier, restartedAt, result } = run
  const lost = earlier?.result.inDoubt.find((path) => !result?.inDoubt.includes(path))
  if (lost) breach('doubt is lost in a restart', `${lost} is no longer listed`)
  if (earlier?.result.inDoubt.length > 0) world.saw('restart with a doubt')
  if (!restartedAt) return
  if (!isUndone(run)) breach('restart of a run that went well', `it was ${result.status}`)
  const late = run.executions.find(({ role, isLeased, at }) => role === 'rollback' && isLeased && at > restartedAt)
  if (result.rollbackErrors.length > 0 || late)
    breach('restart with a refund outstanding', late?.place.name ?? result.rollbackErrors[0].message)
}

/** A worker that has stopped starts nothing, and a run that it hands back keeps its attempts and its delay. */
export function checkHandedBack(run, world, breach) {
  for (const { role, place, lease, process, at, awake, isLeased } of run.executions) {
    const { abortedAt = Infinity, endedAt = Infinity } = process.stop ?? {}
    if (!lease?.isOfWorker || !isLeased) continue
    if (at > Math.min(abortedAt, endedAt)) breach('start after a stop', `the ${role} of ${place.name} starts`)
    if (!(awake?.at > abortedAt) || place.node.at.handler) continue
    world.saw('step aborted by a stop')
    if (!awake.isAborted) breach('stop is not signalled', `${place.name} runs on with no abort`)
  }

  if (isDisturbed(run) || world.hasChangedSteps || run.stuck) return
  for (const place of run.places.values()) {
    const { attempts, kind, at } = place.node
    if (!attempts || kind !== 'step' || at.retries.length > 0 || at.job || at.block) continue
    for (const steps of betweenDetours(stepsAt(place), run)) checkCountAndDelay(place, steps, world, breach)
  }
}

function checkCountAndDelay({ node, name }, steps, world, breach) {
  for (const [index, { outcome, lease, endTime }] of steps.slice(0, -1).entries()) {
    const next = steps[index + 1]
    if (next.lease !== lease) world.saw('handed back in a delay')
    if (outcome === 'threw' && index < node.attempts - 1 && next.time < endTime + delayOf(node))
      breach('delay is cut short', `${name} is tried again after ${next.time - endTime} ms`)
  }
  const sinceSuccess = steps.slice(steps.findLastIndex(({ outcome }) => outcome === 'finished') + 1)
  if (sinceSuccess.filter(({ outcome }) => outcome === 'threw').length > node.attempts)
    breach('attempts are not counted', `${name} starts ${steps.length} times`)
}

/** A condition that changes its answer may lead a second pass to a wait or a checkpoint. What follows that starts afresh. */
function betweenDetours(steps, { executions }) {
  const mayPause = ({ node }) => nodesOf(node).some(({ kind }) => kind === 'wait' || kind === 'checkpoint')
  const detours = executions.filter(
    ({ role, place, answer }) => role === 'condition' && answer !== place.executions[0].answer && mayPause(place),
  )
  const detoursBefore = (step) => detours.filter(({ at }) => at < step.at).length
  return [...new Set(steps.map(detoursBefore))].map((count) => steps.filter((step) => detoursBefore(step) === count))
}

/** `stop` resolves, in good time if it has a timeout, and leaves no lease behind. */
export function checkStops(world) {
  for (const { stop, name, isDead, slowUntil } of world.cluster.processes) {
    if (!stop || world.library.release === '1.0') continue
    const breach = (kind) => world.breach(undefined, kind, `that of ${name}`)
    const isOverdue = world.isSettled && world.scheduler.now > Math.max(slowUntil, stop.time) + LEASE
    if (!stop.endedAt && !isDead && isOverdue) breach('stop never ends')
    if (!stop.endedAt || slowUntil >= stop.time) continue
    if (stop.endTime > stop.time + stop.timeout + 4 * LEASE) breach('stop is late')
    if (stop.left.some(({ isDisturbed }) => !isDisturbed)) breach('stop leaves a lease')
  }
}

/** Whether something has held a worker's slots that is no fault of the worker: a slow process or store, or long steps. */
export function wasJammed({ process, time }, world) {
  const since = time - 3 * LEASE
  const isLong = (one) => one.isLong || leadsToLongDelayInBlock(one)
  const isMeanwhile = (one) => one.process === process && one.time < time && !(one.endTime < since)
  const executions = world.goes.flatMap((run) => run.executions)
  return process.slowUntil >= since || executions.filter(isMeanwhile).some(isLong)
}

/** A run keeps its slot during the delay of a `retry` that is inside a block. */
function leadsToLongDelayInBlock({ place: { node }, outcome }) {
  const delaysLong = (one) => one.attempts && one.at.block && delayOf(one) > LEASE / 2
  return outcome === 'threw' && [node, ...node.at.retries].some(delaysLong)
}
