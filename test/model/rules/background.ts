import { runPutOff } from './after-success.js'
import { apartFrom, endApart } from './apart.js'
import { fork, inTurn, isGood, raise, tookEffect } from './state.js'
import { newClock, runToEnd } from './time.js'

/** Runs the steps of an `.async` on a copy of the context, as a run of their own. Returns that `copy`, its `ending` and its `outcome`. */
export function inBackground(link, state, scope) {
  const background = { ...apartFrom(scope), log: scope.outcome.logs.background, clock: newClock() }
  const copy = fork(state)
  const steps = inTurn(link.steps, (step) => scope.runStep(step, copy, background))
  let ending = runToEnd(background.clock, steps)
  if (ending === 'ok' && link.overruns) {
    tookEffect('async.timeout', scope)
    ending = raise(copy, 'timed_out')
  }
  endApart(ending, copy, background)
  if (isGood(ending)) runToEnd(background.clock, runPutOff(copy))
  return { ending, copy, outcome: background.outcome }
}
