import { isDisturbed, stepsAt } from './facts.js'

/** Promise 7: a run that cannot go on is given up soon and says so, and a healthy one is not. */
export function checkStuck(run, world, breach) {
  const { stuck, leases } = run
  const attempts = Math.max(world.cluster.attempts, 2)
  // A call takes a stuck run up again.
  const starts = 1 + leases.slice(1).filter(({ call }) => call && call.verb !== 'cancelRun').length
  // Crashes count only in a row, and a worker that hands the run back in good order ends the row.
  const handBacks = leases.filter(({ isOfWorker, process }) => isOfWorker && process.stop).length
  for (const place of run.places.values()) {
    const steps = stepsAt(place)
    const kills = steps.filter(({ hasKilled }) => hasKilled).length
    // Where attempts are saved, each new one that finishes a step is progress, which also ends the row.
    const goes = world.save === 'steps' ? place.node.at.retries.reduce((all, one) => all * (one.attempts ?? 1), 1) : 1
    if (kills > 2 * attempts * (starts + handBacks) * goes)
      breach('deadly step is not given up', `${place.name} kills ${kills} processes`)
  }
  if (run.hasSocket && !isDisturbed(run)) {
    const isAlone = (place) => place.node.at.retries.length === 0 && !place.node.attempts && !place.node.at.job
    // What could not be saved is also lost when a worker hands the run back.
    const passes = starts + handBacks
    const repeated = [...run.places.values()].find((place) => isAlone(place) && stepsAt(place).length > passes)
    if (repeated) breach('unsaveable run is repeated', `${repeated.name} starts ${stepsAt(repeated).length} times`)
  }
  if (!stuck) return

  world.saw(`stuck ${stuck.code}`)
  const broken = leases.filter(({ isJob, isDisturbed, at }) => !isJob && isDisturbed && at < stuck.at)
  const isBystander = ({ process: { killer }, hasLostWrite, at }) => {
    const wasLostEarlier = killer && leases.some((next) => !next.isJob && next.at > at && next.at < killer.killedAt)
    return killer && killer.place.run !== run && !killer.lease?.call && !hasLostWrite && !wasLostEarlier
  }
  const isFair = {
    unserialisable: run.hasSocket,
    codec_failed: run.hasCodecFailed,
    flow_changed: world.hasChangedSteps,
    keeps_crashing: broken.length >= attempts && !broken.slice(-attempts).every(isBystander),
  }
  if (!isFair[stuck.code]) breach('healthy run is stuck', `it is given up with ${stuck.code}`)

  const isInGo = (at) => !(at < run.earlier?.restartedAt || at > run.restartedAt)
  const reports = world.errors.filter(
    ({ error, run: own, at }) =>
      error?.code === stuck.code && (own === run || (error.message.includes(run.uid) && isInGo(at))),
  )
  const last = leases.findLast(({ isJob, at }) => !isJob && at < stuck.at)
  // A worker refuses a changed flow with no lease, and may die between saving that and telling of it.
  const mayHaveDied = last.isDisturbed || (stuck.code === 'flow_changed' && run.hasDiedOverVerdict)
  if (reports.length === 0 && !mayHaveDied) breach('stuck in silence', 'neither `onError` nor a caller hears of it')
  const heard = reports.filter(({ isReported, error }) => isReported && error.message === stuck.message).length
  // A cancel can get stuck in its turn, and a fault can keep the verdict on a value from being saved.
  const retaken = leases.filter(({ call, isDisturbed }) => call?.verb === 'cancelRun' || (isDisturbed && run.hasSocket))
  // A worker that cannot save its verdict tells of it all the same, and the next one cannot know that.
  const unsaved = ['flow_changed', 'codec_failed'].includes(stuck.code) ? run.failedWrites : 0
  if (heard > starts + retaken.length + unsaved)
    breach('stuck is reported again', `\`onError\` hears of it ${heard} times`)
}
