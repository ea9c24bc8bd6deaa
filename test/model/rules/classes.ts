import { areOutputsRight, enter, leave, markUpdates } from './contracts.js'
import { methodOf, withRollback } from './rollbacks.js'
import { applied, isGood, note, now, raise, tookEffect } from './state.js'
import { runWork } from './work.js'

const HOOK_OF = { fail: 'onFailure', cancel: 'onCancel', terminate: 'onTerminate' }

/** With `hasOwnRollback`, the link's options take the place of the class's `rollback()`, or call it themselves. */
export function runClass(original, state, outer, { hasOwnRollback } = {}) {
  const isReplaced = outer.isReplacing && Boolean(original.standIn)
  const Class = isReplaced ? standInFor(original) : original
  const scope = scopeIn(Class, outer)
  if (isReplaced) tookEffect('replace', scope)
  if (isReplaced && original.isDerived) applied('derived original', scope)
  if (isReplaced && original.standIn.env) applied('services of a stand-in', scope)
  for (const feature of ['action', 'subclass', 'dependsOn']) if (Class[feature]) tookEffect(feature, scope)

  const outside = state.context
  const isAdmitted = enter(Class, state, scope)
  const contexts = { outside, inside: state.context }
  const foundBefore = state.foundMissing
  state.foundMissing = new Set()

  const run = () => (isAdmitted ? runBody : refuse)(Class, state, scope)
  const usesMethod = Class.rollback && !hasOwnRollback
  const ending = usesMethod ? withRollback(methodOf(Class), state, scope, run) : run()
  if (hasOwnRollback && isAdmitted) scope.site.lastEntered = { context: state.context, scope }

  markUpdates(Class, state, contexts)
  state.foundMissing = new Set([...foundBefore, ...state.foundMissing])
  if (Class !== scope.root) leave(Class, state, contexts)
  return ending
}

/** A stand-in is held to the original's declarations, and its services lie over the original's. */
function standInFor({ keys, objectSchema, strict, env, standIn }) {
  return { ...standIn, keys, objectSchema, strict, env: standIn.env || env }
}

function scopeIn(Class, outer) {
  const scope = { ...outer, owner: Class, startOfOwner: now() }
  if (!Class.env || outer.configured) return scope
  return { ...scope, configured: Class.env, configurer: scope.site }
}

/** A contract that is broken on entry is an exception of the class, before its first step. */
function refuse(Class, state, scope) {
  const broken = () => raise(state, 'contract_broken')
  const ending = Class.chain ? scope.runChain({ ...Class.chain, links: [] }, state, scope, broken) : broken()
  return withLastHooks(Class, state, scope, ending)
}

function runBody(Class, state, scope) {
  const checked = (ending) =>
    isGood(ending) && !areOutputsRight(Class, state, scope) ? raise(state, 'contract_broken') : ending
  runHook('beforeAction', Class, state, scope)
  const ending = Class.chain
    ? scope.runChain(Class.chain, state, scope, checked)
    : checked(runWork(Class.work, state, scope))
  return withLastHooks(Class, state, scope, ending)
}

function withLastHooks(Class, state, scope, ending) {
  if (ending === 'waiting') return ending
  if (ending in HOOK_OF) runHook(HOOK_OF[ending], Class, state, scope)
  runHook('afterAction', Class, state, scope)
  if (isGood(ending)) runHook('onSuccess', Class, state, scope)
  return ending
}

function runHook(name, Class, state, scope) {
  if (!Class.hooks) return
  tookEffect('hooks', scope)
  note(`${name} ${Class.id}`, [], state, scope)
}
