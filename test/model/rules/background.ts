import { rollBack } from './rollbacks.js'
import { fork, inTurn, isGood, raise, tookEffect } from './state.js'
import { newClock, runToEnd } from './time.js'

/** Runs the steps of an `.async` on a copy of the context, as a run of their own. Returns that `copy`, its `ending` and its `outcome`. */
export function inBackground(link, state, scope) {
  const { outcome } = scope
  const background = {
    ...scope,
    log: outcome.logs.background,
    outcome: { ...outcome, recovered: new Map(), inDoubt: new Set(), rollbackErrors: [] },
    line: { timeouts: 0, brokenOutputs: 0 },
    clock: newClock(),
    signals: [],
    loans: [],
    recovering: undefined,
    timer: undefined,
    isStored: false,
  }
  const copy = fork(state)
  const steps = inTurn(link.steps, (step) => scope.runStep(step, copy, background))
  let ending = runToEnd(background.clock, steps)
  if (ending === 'ok' && link.overruns) {
    tookEffect('async.timeout', scope)
    ending = raise(copy, 'timed_out')
  }
  if (!isGood(ending) && ending !== 'terminate') rollBack(copy)
  outcome.reported.push(...background.outcome.rollbackErrors)
  outcome.reported.push(...Array(background.outcome.inDoubt.size).fill('in_doubt'))
  if (ending === 'throw') outcome.reported.push(copy.thrown)
  if (ending === 'fail') outcome.reported.push(copy.code === 'invalid' ? 'invalid_input' : 'run_failed')
  return { ending, copy, outcome: background.outcome }
}
