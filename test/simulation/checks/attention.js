import { NEVER } from '../database.js'
import { failedJobsOf, isDisturbed } from './facts.js'

const listsProblems = ({ stuck, rollbackErrors, inDoubt }) =>
  Boolean(stuck) || rollbackErrors.length + inDoubt.length > 0

/** Bad input, a fault, or a key that could not be stored can also make a job fail for good. */
const mayHaveFailedJob = (run, { flow }) =>
  failedJobsOf(run).length > 0 ||
  flow.nodes.some(({ at, isRefused, mayMiss, commitFails }) => at.job && (isRefused || mayMiss || commitFails)) ||
  (flow.nodes.some(({ at }) => at.job) && (isDisturbed(run) || run.hasSocket || run.hasCodecFailed))

/** A run that has gone on from a wait has the status `waiting` until it next pauses or ends. */
function hasLostHolder({ leases, ending }, result) {
  const last = leases.findLast(({ isJob }) => !isJob)
  if (result?.status === 'running') return leases.some(({ isDisturbed }) => isDisturbed)
  return !ending && last?.isDisturbed && !last.isReleased
}

/** Holds the attention list against `findRun`, on the rows of one moment. Notes on each run whether it is listed. */
export async function checkList(world, { find, list }) {
  const busy = [...world.database.rows.values()].filter(({ leasedUntil }) => leasedUntil !== null).map(({ uid }) => uid)
  const listed = await list()
  for (const run of world.runs.values()) {
    const result = run.result ?? (await find(run.uid))
    const isNeeded = result !== undefined && listsProblems(result)
    run.isListed = listed.includes(run.uid)
    if (isNeeded) world.saw('listed for attention')
    // A run that is under way joins the list when it next pauses or ends.
    const isUnsaved = !result?.stuck && hasLostHolder(run, result)
    const isUnderWay = isUnsaved || (busy.includes(run.uid) && !run.ending)
    const mayBeListed = isNeeded || world.hasChangedSteps || mayHaveFailedJob(run, world)
    if (run.isListed ? !mayBeListed : isNeeded && !isUnderWay)
      world.breach(run, 'attention list is wrong', `the run is ${result?.status}, and ${isNeeded ? 'not ' : ''}listed`)
  }
}

/** A run that a worker has refused with `flow_changed` is listed, unless a process with the other code has taken it up. */
export async function checkRefusedIsListed(run, world, { list }) {
  const { process, at, time } = run.refusal
  run.refusal = undefined
  const hasHadTime = !process.isDead && !process.stop && process.slowUntil < time && world.scheduler.now > time + 30
  // A holder with the other code may have been stalled, and have gone on since.
  const isOver = ({ writes }) => writes.every((write) => write.at < at)
  const isLeftAlone = run.leases.every(isOver) && run.calls.every((call) => call.at < at)
  const wasStruck = world.faults.lastTime > time - 10
  if (!hasHadTime || !isLeftAlone || wasStruck || run.ending || world.library.release === '1.0') return
  if (!(await list()).includes(run.uid))
    world.breach(run, 'refused run is not listed', 'it is refused with `flow_changed`')
}

/** `retryRun` with `settled` runs no code and keeps the status. The run leaves the list, and can be pruned. */
export async function checkSettled(run, world, { find, list }, { call, since }) {
  const breach = (kind, detail) => world.breach(run, kind, detail)
  if (!call.result) return breach('run cannot be settled', call.error?.message ?? 'the call never returns')
  world.saw('settled')
  const execution = run.executions.find(({ at }) => at > since)
  if (execution) breach('settling runs code', `the ${execution.role} of ${execution.place.name} starts`)
  const row = world.database.rows.get(run.uid)
  const result = await find(run.uid)
  if (result?.status !== run.result.status) breach('settling changes the status', `it is now ${result?.status}`)
  if ((await list()).includes(run.uid)) breach('settled run is listed', 'it is still in the attention list')
  else if (row?.wakeAt >= NEVER) breach('settled run cannot be pruned', 'its row still has a `wakeAt`')
}
