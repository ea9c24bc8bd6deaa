import { checkOutputs, enter, leave, markUpdates } from './contracts.js'
import { methodOf, withRollback } from './rollbacks.js'
import { addError, applied, interruption, isGood, note, now, rollBack, tookEffect } from './state.js'
import { runWork } from './work.js'

const HOOK_OF = { fail: 'onFailure', cancel: 'onCancel', terminate: 'onTerminate' }

/** With `hasOwnRollback`, the link's options take the place of the class's `rollback()`, or call it themselves. */
export function* runClass(original, state, outer, { hasOwnRollback } = {}) {
  const isReplaced = outer.isReplacing && Boolean(original.standIn)
  const Class = isReplaced ? standInFor(original) : original
  const scope = scopeIn(Class, original === outer.root ? { ...outer, root: Class } : outer)
  if (isReplaced) tookEffect('replace', scope)
  if (isReplaced && original.isDerived) applied('derived original', scope)
  if (isReplaced && original.standIn.env) applied('services of a stand-in', scope)
  for (const feature of ['action', 'subclass', 'dependsOn']) if (Class[feature]) tookEffect(feature, scope)

  const outside = state.context
  const entry = enter(Class, state, scope)
  const contexts = { outside, inside: state.context }
  const foundBefore = state.foundMissing
  state.foundMissing = new Set()

  const run = (within) => (entry === 'ok' ? runBody(Class, state, within) : refuse(Class, state, within, entry))
  const usesMethod = Class.rollback && !hasOwnRollback
  const ending = yield* usesMethod ? withRollback(methodOf(Class), state, scope, run) : run(scope)
  if (hasOwnRollback && entry === 'ok') scope.entries?.push({ context: state.context, scope })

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
  const scope = { ...outer, owner: Class, startOfOwner: now(), itemKey: undefined, givenKeys: [] }
  if (!Class.env || outer.configured) return scope
  return { ...scope, configured: Class.env, configurer: scope.site }
}

/** A class that refuses its input ends that way before its first step, and its chain's handlers run. */
function* refuse(Class, state, scope, refusal) {
  const ending = Class.chain
    ? yield* scope.runChain({ ...Class.chain, links: [] }, state, scope, () => refusal)
    : refusal
  return withLastHooks(Class, state, scope, ending)
}

function* runBody(Class, state, scope) {
  const checked = (ending) => (isGood(ending) ? (checkOutputs(Class, state, scope) ?? ending) : ending)
  const mark = state.undos.length
  runHook('beforeAction', Class, state, scope)
  if (!isValid(Class, state, scope)) return yield* refuse(Class, state, scope, 'fail')
  const ending = Class.chain
    ? yield* scope.runChain(Class.chain, state, scope, checked)
    : checked(interruption(state, scope) ?? (yield* runWork(Class.work, state, scope)))
  // Those of its direct calls.
  if (!Class.chain && !isGood(ending) && ending !== 'terminate') rollBack(state, mark, scope)
  return withLastHooks(Class, state, scope, ending)
}

function isValid({ id, validate }, state, scope) {
  if (!validate) return true
  tookEffect('validate', scope)
  note(`validate ${id}`, [], state, scope)
  if (validate === 'accepts') return true
  addError(state, `invalid ${id}`, 'refused')
  state.code = 'invalid'
  return false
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
