import { causeText, isOneOf, keysWith, paramOf } from '../scenarios/vocabulary.js'
import { cached } from './cache.js'
import { runFallback } from './isolate.js'
import { retried } from './retry.js'
import { methodOf, withRollback } from './rollbacks.js'
import { fork, isGood, join, messagesOf, put, rollBack, see, tookEffect, write } from './state.js'
import { abort, isAborted, newSignal, setTimer } from './time.js'

/** From the inside out. Each takes `(link, state, scope, run)`, where `run(state, scope)` is all that is inside it. */
const WRAPPERS = {
  timeout: timed,
  retry: retried,
  cache: cached,
  as: stored,
  rollback: undoable,
  rollbackOn: undoableByMethod,
  recover: recovered,
  params: withParams,
}

export function* withOptions(link, state, scope, step) {
  let run = step
  for (const [option, wrapper] of Object.entries(WRAPPERS)) {
    const inside = run
    if (link[option]) run = (on, within) => wrapper(link, on, within, inside)
  }
  const ending = yield* run(state, scope)
  state.wasHit = false
  return ending
}

/** Runs a link's one step, inside its options. */
export const runOwnStep = (link, state, scope) => withOptions(link, state, scope, (...where) => runBare(link, ...where))

export const runBare = (link, state, scope) =>
  scope.runStep(link.step, state, scope, { hasOwnRollback: Boolean(link.rollback || link.rollbackOn) })

/** The code that hangs throws `timed_out`. After that, nothing inside the step is tried again or recovered. */
function* timed(link, state, scope, run) {
  const timer = { ...newSignal(), error: Object.assign(new Error(), { code: 'timed_out' }) }
  const callOff = setTimer(scope.clock, link.timeout, () => abort(timer))
  const ending = yield* run(state, { ...scope, timer, signals: [...scope.signals, timer] })
  callOff()
  if (timer.isAborted) tookEffect('timeout', scope)
  return ending
}

export function* stored(link, state, scope, run) {
  if (link.as) state.value = undefined
  const ending = yield* run(state, scope)
  if (link.as && isGood(ending)) {
    tookEffect('as', scope)
    write(state, link.as, { value: state.value })
  }
  return ending
}

function undoable(link, state, scope, run) {
  const { id, roundReads, rollback, rollbackOn } = link
  const option = {
    feature: 'rollback',
    id,
    reads: roundReads,
    how: rollback,
    isWork: Boolean(link.step?.work),
    coversStart: rollbackOn,
  }
  return withRollback(option, state, scope, (within) => run(state, within))
}

/** With `rollbackOn`, a class's `rollback()` stands where the option would. It still sees what its class saw. */
function undoableByMethod(link, state, scope, run) {
  if (link.rollback) return run(state, scope)
  const Class = scope.isReplacing && link.step.standIn ? link.step.standIn : link.step
  if (!Class.rollback) return run(state, scope)
  const entries = []
  const viewpoint = () => {
    if (entries.length === 0) return undefined
    const { context, scope: inside } = entries.at(-1)
    const received = keysWith(Class, 'receive')
      .filter((key) => key in context)
      .map((key) => [key, context[key]])
    const seen = link.verb === 'isolate' ? context : { ...state.context, ...Object.fromEntries(received) }
    return [fork(state, seen), inside]
  }
  return withRollback({ ...methodOf(Class), coversStart: true, viewpoint }, state, scope, (within) =>
    run(state, { ...within, entries }),
  )
}

function* recovered(link, state, scope, run) {
  const attempt = fork(state)
  const ending = yield* run(attempt, { ...scope, endsTransaction: false })
  // A later attempt replaces what an earlier one listed.
  const place = `${link.id} ${scope.rounds}`
  scope.outcome.recovered.delete(place)
  if (link.recover.on && ['fail', 'throw'].includes(ending)) tookEffect('recover.on', scope)
  if (isAborted(scope) || !isRecoverable(link.recover, ending, attempt)) {
    join(state, attempt)
    return ending
  }
  tookEffect('recover', scope)
  rollBack(attempt)
  const cause = ending === 'fail' ? attempt.code : causeText(attempt.thrown)
  const messages = ending === 'fail' ? { messages: messagesOf(attempt) } : {}
  scope.outcome.recovered.set(place, { cause, index: scope.rounds.at(-1), ...messages })
  state.hasRecovered = true
  state.value = undefined
  if (!link.recover.with) return 'ok'
  tookEffect('recover.with', scope)
  return yield* stored(link, state, scope, (on) => runFallback(link, on, { ...scope, recovering: cause }))
}

/** The param hides the outer key, and what is written to it stays inside. */
function* withParams(link, state, scope, run) {
  const { key, isFunction } = link.params
  tookEffect('params', scope)
  if (isFunction) tookEffect('params.function', scope)
  if (isFunction) scope.log.push(`params ${link.id}`)
  const value = paramOf(link, () => see(link.paramsReads, state, scope))
  const outer = state.context[key]
  const knewNothing = [state.foundMissing, state.toFill].map((keys) => !keys.has(key))
  put(state, key, { value })
  const ending = yield* run(state, { ...scope, givenKeys: [...scope.givenKeys, key] })
  put(state, key, outer)
  for (const [at, keys] of [state.foundMissing, state.toFill].entries()) if (knewNothing[at]) keys.delete(key)
  return ending
}

function isRecoverable({ on }, ending, { code, thrown }) {
  if (ending === 'fail') return !on || on.includes(code)
  if (ending === 'throw') return !on || isOneOf(on, thrown)
  return false
}
