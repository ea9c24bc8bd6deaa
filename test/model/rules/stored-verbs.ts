import { KEYS, parsed, signalsOf, view } from '../scenarios/vocabulary.js'
import { inBackground } from './background.js'
import { addError, fork, isGood, now, rollBack, tookEffect, valueAt, write, writesSince } from './state.js'

/** The verbs that need a store. Where one cannot be, `prepare` has put a plain step in its place. */
export const STORED_VERBS = {
  *waitFor(link, state, scope) {
    if (!link.pauses) {
      write(state, link.key, { value: 'signal' })
      state.value = 'signal'
      return 'ok'
    }
    if (!pause('waitFor', state, scope)) return 'waiting'
    if (link.reminder) yield* remind(link, state, scope)
    if (link.deadline === 'missed') return yield* timeOut(link, state, scope)
    if (link.needs) tookEffect(`waitFor.${link.needs}`, scope)
    if (link.condition) tookEffect('waitFor.condition', scope)
    // Neither the first signal of `{ all }` nor one that its condition refuses ends the wait.
    for (const isIgnored of [link.needs === 'all', link.condition]) if (isIgnored) scope.log.push('another signal')
    goOn('caller', scope)
    if (link.schema) tookEffect('waitFor.provide', scope)
    write(state, link.key, link.schema ? { value: parsed('x', 'signal'), parsedBy: 'x' } : { value: 'signal' })
    return 'ok'
  },

  sleep(_, state, scope) {
    if (!pause('sleep', state, scope)) return 'waiting'
    scope.log.push('time passes')
    goOn('worker', scope)
    return 'ok'
  },

  checkpoint(_, __, scope) {
    tookEffect('checkpoint', scope)
    return 'ok'
  },

  handoffTo({ id, continueFrom }, state, scope) {
    const sent = view(KEYS, (key) => valueAt(state.context, key))
    const handoff = { scope, line: `to receiver ${id}, answer ${continueFrom ? 'done' : undefined}: ${sent}` }
    scope.outcome.outbox.add(handoff)
    state.undos.push(() => scope.outcome.outbox.delete(handoff) && tookEffect('handoffTo', scope))
    return 'ok'
  },

  /** A durable `.async`, and the wait after it. With `continueFrom` the job ends that wait, and otherwise the caller does. */
  job(link, state, scope) {
    if (!pause('async.durable', state, scope)) return 'waiting'
    const start = now()
    const { ending, copy, outcome } = inBackground(link, state, scope)
    // A job's rollbacks count as the run's, and those of one that finished run in its turn.
    const listErrors = () => {
      scope.outcome.rollbackErrors.push(...outcome.rollbackErrors)
      scope.outcome.heardFromJobs.push(...outcome.rollbackErrors.splice(0))
    }
    const undo = () => {
      rollBack(copy)
      scope.outcome.reported.push(...outcome.rollbackErrors)
      listErrors()
    }
    listErrors()
    for (const place of outcome.inDoubt) scope.outcome.doubtsOfJobs.add(place)
    if (isGood(ending)) state.undos.push(undo)
    // A job that terminates keeps its effects, so a run that takes it back is in doubt of it.
    const doubt = () => {
      scope.outcome.doubtsOfJobs.add(`job ${link.id} ${scope.rounds}`)
      scope.outcome.reported.push('in_doubt')
    }
    if (ending === 'terminate' && copy.undos.length > 0) state.undos.push(doubt)
    if (['cancel', 'terminate'].includes(ending)) scope.outcome.reported.push('run_failed')
    goOn(link.continueFrom ? 'worker' : 'caller', scope)
    if (!link.continueFrom) return 'ok'
    tookEffect('async.continueFrom', scope)
    if (isGood(ending)) {
      for (const [key, cell] of writesSince(start, copy)) write(state, key, cell)
      return 'ok'
    }
    state.errors.push(...copy.errors)
    if (copy.errors.length === 0) addError(state, `The job async ${signalsOf(link)} failed`)
    // The job's input is not the run's.
    state.code = ending === 'fail' && copy.code !== 'invalid' ? copy.code : 'failed'
    return 'fail'
  },
}

/** A handoff is sent once the run is saved and at rest: at a wait, or at its end. */
export function save({ outbox, logs }) {
  for (const { scope, line } of outbox) {
    tookEffect('handoffTo', scope)
    logs.background.push(line)
  }
  outbox.clear()
}

/** Returns whether the run goes on. One with stand-ins is left waiting, since they cannot be given again. */
function pause(feature, state, scope) {
  tookEffect(feature, scope)
  const { outcome } = scope
  save(outcome)
  if (outcome.runner === 'caller') outcome.givenToCaller = outcome.rollbackErrors.length
  state.value = undefined
  return !scope.isReplacing
}

/** Steps log the time since the run was last taken up. */
function goOn(runner, { outcome, clock }) {
  outcome.runner = runner
  clock.now = 0
}

/** Whatever a reminder does, the run keeps waiting. */
function* remind({ reminder }, state, scope) {
  tookEffect('waitFor.reminder', scope)
  scope.log.push('time passes')
  goOn('worker', scope)
  const aside = fork(state)
  const ending = yield* scope.runStep(reminder, aside, scope)
  if (ending === 'throw') scope.outcome.reported.push(aside.thrown)
  if (ending === 'fail') scope.outcome.reported.push('run_failed')
}

function* timeOut(link, state, scope) {
  tookEffect('waitFor.timeout', scope)
  scope.log.push('time passes')
  goOn('worker', scope)
  if (link.onTimeout) {
    tookEffect('waitFor.onTimeout', scope)
    return yield* scope.runStep(link.onTimeout, state, scope)
  }
  addError(state, `Timed out waiting for ${signalsOf(link).join(', ')}`)
  state.code = 'failed'
  return 'fail'
}
