import { doubtsOf, isCut, isDisturbed, isPathOf } from './facts.js'
import { wasJammed } from './operating.js'

const OWN_FAILURE =
  /^Simulated:|^Timed out waiting|took longer than|^The job |is none of the cases|^price\d+ is refused|both wrote `tally|cannot commit|^Value of `step.* contract/

/** Promise 8, and the reports of promise 7: the ending is saved whole, and somebody hears what needs attention. */
export function checkEnding(run, world, breach) {
  const { status, context, errors, error, rollbackErrors } = run.result
  const reported = world.errors.filter(({ isReported }) => isReported).map((one) => one.error)
  world.saw(`ending ${status}`)

  const reasons = [...errors.fullMessages, ...(error ? [error.message] : [])]
  if (reasons.some((reason) => reason.startsWith('price'))) world.saw('input refused')
  if (status === 'failure' && (reasons.length === 0 || !reasons.every((reason) => OWN_FAILURE.test(reason)))) {
    const isOfInner = run.executions.some(({ outcome }) => outcome === 'is let down by its inner run')
    breach(
      isOfInner ? 'fault of an inner run fails its caller' : 'failure that no step caused',
      reasons.join('; ') || 'it has no error',
    )
  }
  for (const { name, node } of run.places.values()) {
    if (node.keeps !== 'error' || !context[name]) continue
    const kept = context[name].error
    if (
      !(kept instanceof Error) ||
      [kept.message, kept.code, kept.status, kept.cause?.message].join() !== 'kept,E_KEPT,402,cause'
    ) {
      breach('error is not kept', `the error that ${name} wrote has changed`)
    }
  }

  const { lease } = run.ending
  if (!lease || lease.isDisturbed || lease.process.isDead || lease.call?.isCarried) return
  if (lease.call?.result?.context.socket) {
    world.saw('key left out')
    if (!reported.some(({ message }) => message.includes('socket'))) {
      breach('key is left out in silence', '`onError` is not told that `socket` was not stored')
    }
  }
  // After its rollbacks, `retryRun` takes a waiting run that is due on under a second lease.
  const repair = run.leases.findLast(({ at, isJob }) => !isJob && at < lease.at)
  const told = lease.call?.result ?? (repair?.isRedo && !lease.isOfWorker ? repair.call?.result : undefined)
  // A rollback may also fail on the way to a wait, or anew in `retryRun`. The holder of that time tells of it.
  const hasFailedIn = (one) =>
    one.isRedo ||
    (one.isReleased &&
      run.executions.some(({ lease, role, outcome }) => lease === one && role === 'rollback' && outcome === 'threw'))
  const isTold = (text) =>
    run.leases.some(({ call }) => call?.result?.rollbackErrors.some(({ message }) => message === text)) ||
    run.leases.some((one) => (one.isDisturbed || one.call?.isCarried) && hasFailedIn(one))
  const unheard = [
    ...doubtsOf(run).filter((path) => !told?.inDoubt.includes(path) && !mayBeOfDeadProcess(path, run)),
    ...rollbackErrors.map(({ message }) => message).filter((text) => !isTold(text)),
  ].find((text) => !reported.some((one) => `${one.message} ${one.cause?.message}`.includes(text)))
  // A job reports for itself, so its process may have died first.
  const mayBeOfJob = run.leases.some((one) => one.isJob && (isCut(one) || one.process.isDead))
  if (unheard && !mayBeOfJob) breach('nobody hears', `no caller and no \`onError\` gets "${unheard}"`)
}

/** A process that stalled in a `rollbackOn: 'start'` step lists that step itself, and may die before it tells `onError`. */
function mayBeOfDeadProcess(path, { executions, ending }) {
  const isLate = ({ role, place, lease, endedAt }) =>
    role === 'step' && place.node.isEager && lease !== ending.lease && endedAt !== undefined && isCut(lease)
  return executions.some((one) => isLate(one) && one.process.isDead && isPathOf(path, one.place))
}

/** Calls reject, and `onError` hears, only with what the schedule gave cause for. */
export function checkErrors(world) {
  const runs = world.goes
  const isExpected = {
    store_failed: true,
    lease_lost: runs.some(isDisturbed) || world.payouts.callers.size > 0,
    codec_failed: runs.some(({ hasCodecFailed }) => hasCodecFailed),
    contract_broken: runs.some(({ executions }) => executions.some(({ outcome }) => outcome === 'breaks its contract')),
    invalid_input: world.flow.nodes.some(({ isRefused }) => isRefused),
    write_conflict: world.flow.nodes.some(({ tally, concurrency }) => tally && concurrency),
    cannot_commit: world.seen.has('cannot commit'),
    unknown_run: true,
    timed_out: true,
    run_failed: true,
    in_doubt: true,
    cannot_restart: runs.some(({ mayRestart }) => mayRestart),
    keeps_crashing: runs.some(isDisturbed),
    no_case: runs.some(({ executions }) => executions.some(({ outcome }) => outcome === 'has no case')),
    flow_changed: world.hasChangedSteps,
    unserialisable: runs.some(({ hasSocket }) => hasSocket),
  }
  for (const heard of world.errors) {
    const { error, run } = heard
    if (error?.code === 'cannot_restart') world.saw('restart refused')
    if (error?.code === 'slots_held' && wasJammed(heard, world)) continue
    if (error?.code === 'flow_changed') world.saw('flow changed')
    if (error?.code === 'write_conflict') world.saw('write conflict')
    if (isExpected[error?.code] || error?.message?.startsWith('Simulated')) continue
    const isLostToCodec = error?.code === 'unserialisable' && error.message.includes('`customer`')
    world.breach(
      run,
      isLostToCodec ? 'codec outage loses a key' : 'unexpected error',
      error?.code ? `${error.code}: ${error.message}` : error?.stack,
    )
  }
}
