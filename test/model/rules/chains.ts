import { runClass } from './classes.js'
import { rollBack } from './rollbacks.js'
import { inTurn, isGood, note, tookEffect } from './state.js'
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
export function runChain(chain, state, scope, finish = (ending) => ending) {
  const mark = state.undos.length
  let last = { scope }
  const ofSteps = inTurn(chain.links, (link) => {
    last = { link, scope: { ...scope, site: { ...link, parent: scope.site } } }
    return VERBS[link.verb](link, state, last.scope)
  })
  const ending = finish(ofSteps === 'skipRest' ? 'ok' : ofSteps)
  if (isGood(ending) || ending === 'waiting') return ending
  // No step is to blame for what `finish` finds.
  if (isGood(ofSteps)) last.link = {}
  if (ending !== 'terminate') rollBack(state, mark)
  return runHandlers(chain, last, ending, state)
}

/** In the order of "Leaving a chain". A chain's handlers count as taking effect at the link that stopped it. */
function runHandlers(chain, { link, scope }, stop, state) {
  const handle = (feature, label, reads) => {
    tookEffect(feature, scope)
    note(label, reads, state, scope)
  }
  let ending = stop
  if (ending === 'throw' && chain.rescueFrom) {
    handle('rescueFrom', `rescue ${chain.id}`, chain.reads)
    ending = 'fail'
    state.code = 'failed'
  }
  if (ending === 'fail' && chain.failure) handle('failure', `failure ${chain.id}`, chain.reads)
  const option = ending === 'fail' && link.failureOf ? 'failureOf' : OPTION_OF[ending]
  if (link[option]) handle(option, `${option} ${link.id}`, link.reads)
  return ending
}
