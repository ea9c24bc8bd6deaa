import { isOneOf } from '../scenarios/vocabulary.js'
import { fork, interruption, isGood, join, rollBack, tookEffect } from './state.js'
import { isAborted, setTimer, unlessAborted } from './time.js'

export function* retried(link, state, scope, run) {
  const { attempts = 3, on } = link.retry === true ? { attempts: 2 } : link.retry
  const before = { ...scope.line }
  for (let tries = 1; ; tries++) {
    const interrupted = interruption(state, scope)
    if (interrupted) return interrupted
    const attempt = fork(state)
    const ending = yield* run(attempt, { ...scope, endsTransaction: false })
    const mayRetry = ending === 'throw' && tries < attempts && !isAborted(scope)
    if (mayRetry && on) tookEffect('retry.on', scope)
    if (!mayRetry || (on && !isOneOf(on, attempt.thrown))) {
      // A later attempt that finishes ends the doubt.
      if (tries > 1 && isGood(ending)) Object.assign(scope.line, before)
      join(state, attempt)
      return ending
    }
    tookEffect('retry', scope)
    if (tries > 1) tookEffect('retry.attempts', scope)
    rollBack(attempt)
    const delay = delayAfter(tries, link.retry, scope)
    if (delay) yield* unlessAborted(scope, (wake) => setTimer(scope.clock, delay, wake))
  }
}

function delayAfter(tries, { delay, backoff = 'fixed', maxDelay = Infinity }, scope) {
  if (!delay) return 0
  const growth = { fixed: 1, linear: tries, exponential: 2 ** (tries - 1) }[backoff] ?? backoff ** (tries - 1)
  tookEffect('retry.delay', scope)
  if (growth > 1) tookEffect('retry.backoff', scope)
  if (delay * growth > maxDelay) tookEffect('retry.maxDelay', scope)
  return Math.min(delay * growth, maxDelay)
}
