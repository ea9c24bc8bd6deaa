import { cancelledAt, isForward } from './facts.js'

/** Promise 4: once a write has told the holder of a cancel, it starts no forward step and aborts the running one. */
export function checkCancel(run, world, breach) {
  const since = cancelledAt(run)
  const status = run.result?.status
  // A cancel that was meant for the go before may be sent after the restart.
  const late = run.earlier?.calls.filter(({ at }) => at > run.earlier.restartedAt) ?? []
  const isAsked =
    [...run.calls, ...late].some(({ verb }) => verb === 'cancelRun') ||
    run.executions.some(({ vice }) => vice === 'cancel')
  if (status === 'cancelled' && !isAsked) breach('cancelled unasked', 'nobody cancelled the run')
  if (since === Infinity) return
  if (status === 'success') breach('cancel is lost', '`cancelRun` was acknowledged before the run ended as a success')

  for (const execution of run.executions) {
    const { lease, place, at, awake } = execution
    // A job has a row of its own, and hears of the cancel only in its turn among the rollbacks.
    if (!isForward(execution) || !lease || lease.isJob) continue
    const heardAt = Math.min(...lease.writes.filter((write) => write.at >= since).map(({ answeredAt }) => answeredAt))
    if (heardAt < at) breach('step after a cancel', `${place.name} starts after its holder has met the cancel`)
    else if (heardAt < awake?.at) {
      world.saw('cancel in a step')
      if (!awake.isAborted) breach('cancel is not signalled', `${place.name} runs on with no abort`)
    }
  }
}
