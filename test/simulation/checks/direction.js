import { areSideBySide } from '../places.js'
import { firstSignOfStop, isForward } from './facts.js'

/** Promise 1: a run that has begun to leave only finishes leaving, and for the same reason. */
export function checkDirection(run, world, breach) {
  const sign = firstSignOfStop(run, world)
  if (sign) {
    const what = `${sign.role === 'rollback' ? 'the rollback of' : 'the handler'} ${sign.place.name}`
    const kind = sign.role === 'rollback' ? 'refund, then ship' : 'handler, then ship'
    const isStillUnderWay = ({ lease, place }) => lease === sign.lease && areSideBySide(place, sign.place)
    const next = run.executions.find(
      (one) => one.at > sign.at && isForward(one) && !one.place.node.at.job && !isStillUnderWay(one),
    )
    if (next) breach(kind, `${next.place.name} starts after ${what}`)
    else if (run.result?.status === 'success') breach('stopped run succeeds', `it is a success after ${what}`)
  }
  if (run.ending && run.result) checkHandlers(run, world, breach)
}

/** A handler that gives a reason has done its job. */
const hasEnded = ({ outcome }) => outcome === 'finished' || outcome === 'fails'

function checkHandlers(run, world, breach) {
  const { status, error } = run.result
  const handlers = new Map(world.flow.root.handlers.map(({ on, step }) => [on, step.steps?.[0] ?? step]))
  const executionsOf = (on) => run.places.get(handlers.get(on)?.name)?.executions ?? []
  const ran = [...handlers.keys()].filter((on) => executionsOf(on).length > 0)
  const rescues = ran.filter((on) => on !== 'failure' && on !== 'onCancel')
  const stray = ran.find((on) => status !== (on === 'onCancel' ? 'cancelled' : 'failure'))
  if (stray) breach('reason for stopping changes', `the ${stray} handler ran, and the run is ${status}`)
  if (rescues.length > 1) breach('reason for stopping changes', `the handlers ${rescues.join(' and ')} both ran`)

  const thrown = /^Simulated: .*\b(Declined|Outage)$/.exec(error?.message)?.[1]
  const rescuer = error && [thrown, 'rescue'].find((on) => handlers.has(on))
  const isRescuedInside = run.executions.some(({ place }) => place.node.at.handler && place.node.at.depth > 0)
  const owed = [
    ...ran,
    status === 'cancelled' && 'onCancel',
    status === 'failure' && (!error || rescuer) && 'failure',
    status === 'failure' && !isRescuedInside && rescuer,
  ]
  // One that is cancelled while it waits for its start has entered no class.
  if (run.executions.length === 0 && run.calls.some(({ verb }) => verb === 'performLater')) return
  const skipped = owed.find((on) => handlers.has(on) && !executionsOf(on).some(hasEnded))
  const wasRefused = world.errors.some((one) => one.error?.code === 'flow_changed')
  if (skipped)
    breach(
      wasRefused ? 'handler of a refused run is skipped' : 'handler is skipped',
      `the run is ${status}, and its ${skipped} handler never finished`,
    )
}
