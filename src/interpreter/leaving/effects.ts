import type { StepNode, UndoableNode } from '../../tree/nodes.js'
import { type Address, type Generations, idOf, pathOf } from '../naming/address.js'
import { generationsOf } from '../naming/keys.js'
import { addressOf } from '../naming/locate.js'
import type { Effect, Undo } from '../state/effect.js'
import type { Run } from '../state/run.js'
import type { Scope } from '../state/scope.js'

/** The address of the step that a class's scope, or an option's, belongs to. */
export function stepOf(scope: Scope): [address: Address, generations: Generations] {
  const address = addressOf(scope.parent ?? scope)
  return [address, generationsOf(scope, address)]
}

export function beginEffect(scope: Scope, option?: UndoableNode): Effect {
  const outer = scope.inherited.effect
  const effect: Effect = {
    scope,
    option,
    outer,
    owner: undefined,
    uncertain: [],
    abandoned: undefined,
    hasBegun: !option,
    forget: undefined,
  }
  scope.inherited = { ...scope.inherited, effect }
  return effect
}

/** The step that a `rollback` option wraps is about to run. */
export function startOption(effect: Effect): void {
  effect.hasBegun = true
  if (effect.option?.rollback) effect.scope.run.journal?.effects.started(effect)
}

/** The options of the step that this class is, if they speak of its rollback. */
export function effectAround({ inherited: { effect }, parent }: Scope): Effect | undefined {
  return effect?.option?.wrapsClass && effect.scope.invocation === parent?.invocation ? effect : undefined
}

/** The code that runs in this scope is given up on: it has timed out, or was aborted. */
export function doubtEffects(scope: Scope, running?: PromiseLike<unknown>): void {
  for (let effect = scope.inherited.effect; effect; effect = effect.outer) {
    effect.uncertain = [...effect.uncertain, scope]
    if (!running || !effect.option?.onStart) continue
    effect.abandoned ??= new Set()
    const { abandoned } = effect
    const forget = (): unknown => abandoned.delete(running)
    abandoned.add(running)
    running.then(forget, forget)
  }
}

/** The class or the group in this scope has done its work, and does not count as finished. A block knows for itself what it has undone. */
export function doubtSteps(scope: Scope): void {
  for (let effect = scope.inherited.effect; effect; effect = effect.outer) {
    const isBlock = effect.scope.node === undefined
    if (!isBlock) effect.uncertain = [...effect.uncertain, scope]
  }
}

/** A call with `parent` has ended. What it left uncertain is now its step's, so that a `retry` around that step can settle it. */
export function adoptUncertain(step: Scope, call: Run): void {
  for (let effect = step.inherited.effect; effect; effect = effect.outer)
    effect.uncertain = effect.uncertain.map((scope) => (scope.run === call ? step : scope))
}

/** An attempt has finished, which settles what the earlier attempts of its `retry` left uncertain. */
export function settleAttempts(attempt: Scope): void {
  const isAttempt = ({ node, parent }: Scope): boolean => node === attempt.node && parent === attempt.parent
  for (let effect = attempt.inherited.effect; effect; effect = effect.outer)
    effect.uncertain = effect.uncertain.filter((scope) => !scope.closest(isAttempt))
}

/** Makes `step` the pending rollback of what ran in `scope`. `effect` is given if it covers a step that did not finish. */
export function remember(scope: Scope, step: StepNode, effect?: Effect): void {
  const { run, strand } = effect?.scope ?? scope
  const [address, generations] = run.generations?.size || run.doubts ? stepOf(scope) : []
  const isFinished = strand.ok || strand.outcome === 'terminated'
  if (address && isFinished) run.doubts?.delete(idOf(address, generations))
  const undo: Undo = { step, scope: scope.pin(), values: scope.values.pin(), generations, isFinished, effect }
  undo.forget = effect?.forget
  strand.undos.push(undo)
  run.journal?.effects.finished(undo)
}

/** The step has stopped without finishing. */
export function listIfUncertain({ scope, uncertain }: Effect): void {
  if (uncertain.length === 0) return
  const { run } = scope
  const [address, generations] = stepOf(scope)
  run.doubts ??= new Map()
  run.doubts.set(idOf(address, generations), pathOf(run.plan.name, address))
}

export function failEffect(effect: Effect): void {
  listIfUncertain(effect)
  effect.scope.run.journal?.effects.failed(effect)
}
