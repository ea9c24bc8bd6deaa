import { isDeepStrictEqual } from 'node:util'
import { REASONS } from '../nodes.js'
import { placeOf } from '../places.js'
import { isForward, isPathOf, mayBeOfDroppedFallback, stepsAt, triesOf } from './facts.js'
import { pathOf } from './path.js'

/** With `save: 'steps'`, a recovery is saved before its `with` step starts, and from then on its step is not tried again. */
export function checkFallbacks(run, world, breach) {
  for (const execution of run.executions) {
    const { place, role, at, isLeased, lease } = execution
    const { fallbacks } = place.node.at
    if (fallbacks.length === 0 || !isLeased) continue
    if (role === 'rollback' && run.result?.status === 'success' && mayBeOfDroppedFallback(execution))
      world.saw('with step unreached')
    if (!isForward(execution)) continue
    if (stepsAt(place)[0].lease !== lease) world.saw('with step repeated')
    for (const recover of world.save === 'steps' ? fallbacks : []) {
      if (recover.at.retries.some(({ kind }) => kind !== 'recover') || recover.at.job || recover.at.block) continue
      const again = triesOf(recover, place).find((one) => one.at > at && one.isLeased && !one.place.node.at.job)
      if (again) breach('recovered step runs again', `${again.place.name} starts after ${place.name}`)
    }
  }
}

/** `result.failure` has the reason that a step gave, and is the same for every caller. */
export function checkFailure(run, world, breach) {
  if (world.library.release === '1.0') return
  const { status, failure, errors, error } = run.result
  if ((status === 'failure') !== (failure !== undefined))
    return breach('failure is wrong', `the run is ${status}, and its failure is ${failure?.code}`)
  if (!failure) return
  if (/is none of the cases/.test(error?.message)) world.saw('no case')
  if (endingsOf(run).some((told) => !isDeepStrictEqual(told.failure, failure)))
    breach('failure changes', `a caller got another than ${failure.code} at ${failure.step}`)
  if (REASONS.includes(failure.code)) {
    const giver = giverOf(failure, run)
    if (giver) world.saw(giver.place.node.at.job ? 'failure reason of a job' : 'failure reason')
    else breach('reason is wrong', `no step gave ${JSON.stringify(failure)}`)
  } else if (!error && isOfReasons(errors.fullMessages, run)) {
    breach('reason is lost', `it is ${failure.code}, after "${errors.fullMessages[0]}"`)
  }
}

/** `result.recovered` lists what the pass that counted has recovered. `checkPath` holds the context against that list. */
export function checkRecovered(run, world, breach) {
  const { status, recovered = [] } = run.result
  const summary = (list = []) => list.map(({ step, index, cause, messages }) => [step, index, cause.code, messages])
  if (endingsOf(run).some((told) => !isDeepStrictEqual(summary(told.recovered), summary(recovered))))
    breach('recoveries change', 'a caller got another list than `findRun` gives')
  const recovers = world.flow.nodes.filter(({ kind }) => kind === 'recover')
  const path = status === 'success' && recovered.length > 0 && pathOf(run, world)
  const places = new Set()
  for (const { step, index, cause, messages } of recovered) {
    const rounds = [...step.matchAll(/\[(\d+)\]/g)].map(([, round]) => Number(round))
    const node = recovers.find(({ body }) => isPathOf(step, { node: body, rounds }))
    if (!node || index !== rounds.at(-1)) return breach('recovery is wrong', `it names ${step}, with index ${index}`)
    const place = placeOf(run, node, rounds)
    if (places.has(place)) breach('recovery is listed twice', `that of ${step} is`)
    places.add(place)
    if (path && node.at.retries.length === 0 && !node.at.job && !path.includes(place))
      breach('recovery of an unreached step', `${step} is no part of the run's success`)

    const isError = cause instanceof Error
    const name = isError ? /\b(Declined|Outage)$/.exec(cause.message)?.[1] : cause.code
    const isReason = REASONS.includes(name)
    world.saw(isError ? 'recovered error' : isReason ? 'recovered reason' : 'recovered failure')
    if (node.on && !node.on.includes(name)) breach('recovery is wrong', `${step} does not take ${name}`)
    if (isReason && !giverOf(cause, run)) breach('reason is wrong', `no step gave ${JSON.stringify(cause)}`)
    if (!isReason && !isError && isOfReasons(messages, run)) breach('reason is lost', `${step} recovers from ${name}`)
  }
}

/** The results that calls got once the run had ended. */
function endingsOf({ calls, result }) {
  return calls.map((call) => call.result).filter((told) => told?.status === result.status)
}

function giverOf({ code, details, step }, run) {
  const giver = run.executions.find(({ at }) => details?.at instanceof Date && at === details.at.getTime())
  if (giver?.cause !== code || giver.place.name !== details.place) return undefined
  // A handler gives its reason to the step that it handles.
  return giver.place.node.at.handler || isPathOf(step, giver.place) ? giver : undefined
}

/** Whether all of the messages are of reasons that forward steps gave, with no arm beside them that may have thrown first. */
function isOfReasons(messages, run) {
  const isOfReason = (message) => {
    const { at } = run.places.get(/(\S+) fails with /.exec(message)?.[1])?.node ?? {}
    return at && !at.handler && at.forks.length === 0
  }
  return messages.length > 0 && messages.every(isOfReason)
}
