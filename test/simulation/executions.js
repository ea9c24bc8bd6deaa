import { placeName, placeOf } from './places.js'

export const forever = () => new Promise(() => {})

/** Notes that some of the user's code starts, in the process whose event this is, and under which lease. */
export function begin(world, role, node, rounds, uid) {
  const { process, cause } = world.scheduler.current
  const job = node.at.job && placeName(node.at.job, rounds.slice(0, node.at.job.at.loops.length))
  // The rollbacks of a job may run under the lease of the job or of its run.
  const mayUndo = role === 'rollback' || role === 'transaction'
  const fits = (lease) =>
    lease?.writes &&
    lease.run.uid === uid &&
    lease.process === process &&
    (!lease.job || lease.job === job) &&
    (lease.isJob === Boolean(node.at.job) || (mayUndo && node.at.job))
  const isLive = (lease) => fits(lease) && lease.until > world.scheduler.now
  // A cancel reaches a job in the same process under the lease of its run.
  const isOwn = fits(cause) && (cause.isJob || !node.at.job || isLive(cause))
  const last = (test) => world.goes.flatMap(({ leases }) => leases).findLast(test)
  const lease = isOwn ? cause : (last(isLive) ?? last(fits))
  const run = lease?.run ?? world.runs.get(uid)
  const place = placeOf(run, node, rounds)
  // A run that gets its slot back goes on in the event of whatever gave that up.
  if (!isOwn && lease && cause?.writes && (cause.run !== run || cause.isJob)) world.scheduler.current.cause = lease
  const execution = {
    role,
    place,
    process,
    lease,
    isLeased: Boolean(isLive(lease)),
    at: world.tick(),
    time: world.scheduler.now,
    key: undefined,
    outcome: undefined,
    endedAt: Infinity,
    endTime: undefined,
  }
  run.executions.push(execution)
  place.executions.push(execution)
  process.busy++
  return execution
}

/** An execution gets an `outcome` if its process lives to see the end. */
export function end(world, execution, outcome) {
  if (execution.process.isDead) return
  Object.assign(execution, { outcome, endedAt: world.tick(), endTime: world.scheduler.now })
  execution.process.busy--
  if (outcome !== 'finished') world.tell(execution, outcome)
}

/** A pause that the signal cuts short. */
export function pause({ scheduler }, milliseconds, signal) {
  const { process, cause } = scheduler.current
  return new Promise((resolve) => {
    const hurry = () => scheduler.after(0, resolve, process, cause)
    signal?.addEventListener('abort', hurry)
    scheduler.after(milliseconds, () => resolve(signal?.removeEventListener('abort', hurry)))
  })
}
