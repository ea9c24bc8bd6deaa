import { ERRORS, HANDLER_LIMIT } from '../scenarios/vocabulary.js'
import { runClass } from './classes.js'
import { inTurn, interruption, isGood, note, raise, rollBack, tookEffect } from './state.js'
import { pass } from './time.js'
import { VERBS } from './verbs.js'
import { runWork } from './work.js'

const OPTION_OF = { fail: 'onFailure', cancel: 'onCancel', terminate: 'onTerminate' }

export function runStep(step, state, scope, linkOptions) {
  if (step.kind === 'class') return runClass(step, state, scope, linkOptions)
  if (step.kind !== 'block') return runWork(step.work, state, scope)
  // A real block begins with a step that returns nothing.
  state.value = undefined
  return runChain(step.chain, state, scope)
}

/** `finish` has the last word on how the chain's steps ended, before any handler. */
export function* runChain(chain, state, scope, finish = (ending) => ending) {
  const mark = state.undos.length
  let last = { scope }
  const ofSteps = yield* inTurn(chain.links, function* (link) {
    // Putting a step off is no work, so an abort does not come before it.
    const interrupted = link.verb === 'afterSuccess' ? undefined : interruption(state, scope)
    if (interrupted) return interrupted
    const site = { ...link, parent: scope.site, previous: last.link && last.scope.site }
    last = { link, scope: { ...scope, site, entries: undefined } }
    // Only a stand-in can bring such a verb into a run that is not stored.
    if (link.needsStore && !scope.isStored) return raise(state, 'misplaced_wait')
    const running = VERBS[link.verb](link, state, last.scope)
    return typeof running === 'string' ? running : yield* running
  })
  const ending = finish(ofSteps === 'skipRest' ? 'ok' : ofSteps)
  if (isGood(ending) || ending === 'waiting') return ending
  // No step is to blame for what `finish` finds.
  if (isGood(ofSteps) || !last.link) last.link = {}
  if (ending !== 'terminate') rollBack(state, mark, scope)
  return yield* runHandlers(chain, last, ending, state)
}

/** In the order of "Leaving a chain". A chain's handlers count as taking effect at the link that stopped it. */
function* runHandlers(chain, { link, scope }, stop, state) {
  const handle = (feature, label, reads) => {
    tookEffect(feature, scope)
    note(label, reads, state, scope)
  }
  let ending = stop
  const rescuer = ending === 'throw' && rescuerOf(chain, state.thrown, scope)
  if (rescuer) {
    handle('rescueFrom', rescuer, chain.reads)
    ending = 'fail'
    state.code = state.thrown.followsViolation ? 'invalid' : 'failed'
  }
  if (ending === 'fail' && chain.failure) handle('failure', `failure ${chain.id}`, chain.reads)
  if (ending === 'fail' && chain.failure?.retry) {
    // Its first attempt throws, or with a `timeout` hangs.
    tookEffect('failure.retry', scope)
    if (chain.failure.timeout) tookEffect('failure.timeout', scope)
    if (chain.failure.timeout) yield* pass(HANDLER_LIMIT, scope)
    handle('failure', `failure ${chain.id}`, chain.reads)
  }
  const option = ending === 'fail' && link.failureOf ? 'failureOf' : OPTION_OF[ending]
  if (link[option]) handle(option, `${option} ${link.id}`, link.reads)
  return ending
}

/** The label of the handler that takes an error. With classes, the nearest wins. */
function rescuerOf({ id, rescueFrom }, thrown, scope) {
  if (!Array.isArray(rescueFrom)) return rescueFrom && `rescue ${id}`
  tookEffect('rescueFrom.classes', scope)
  const fitting = rescueFrom.filter((name) => thrown instanceof ERRORS[name])
  const nearest = fitting.find((name) => name !== 'Error') ?? fitting[0]
  return nearest && `rescue ${nearest} ${id}`
}
