import type { Node, UndoableNode } from '../../tree/nodes.js'
import { cacheInside } from '../../tree/visit.js'
import { after, type Work } from '../awaiting/work.js'
import { beginEffect, failEffect, listIfUncertain, remember, startOption } from '../leaving/effects.js'
import { ownRollback } from '../leaving/rollback.js'
import { planOf } from '../setup/plan.js'
import type { Scope } from '../state/scope.js'

export function runUndoable(node: UndoableNode, outer: Scope): Work {
  const scope = outer.enter(node)
  const { strand } = scope
  const effect = beginEffect(scope, node)
  if (!cacheInside(node)) startOption(effect)
  return after(scope.execute(node.body), (): undefined => {
    if (strand.outcome === 'waiting' || !effect.hasBegun) return
    const { owner } = effect
    const rollback = node.rollback ?? (owner && ownRollback(owner.interactor))
    const isDone = strand.ok || (strand.outcome === 'terminated' && isOneCall(node.body))
    if (!rollback || !(isDone || node.onStart)) return void failEffect(effect)
    const last = strand.undos.length > scope.earlierUndos ? strand.undos.at(-1)?.scope : undefined
    const isOfClass = last?.node?.kind === 'interactor' && last.parent?.invocation === scope.invocation
    if (node.wrapsClass && isOfClass) strand.undos.pop()
    if (!isDone) listIfUncertain(effect)
    else if (!strand.ok && node.body.kind === 'capture') showToRollback(scope, node.body.key)
    remember(owner ?? scope, rollback, effect)
  })
}

/** A step that terminates stores no `as` key in the context, but its rollback needs what it returned. */
function showToRollback(scope: Scope, key: string): void {
  scope.values = scope.values.fork()
  scope.values.set(key, scope.strand.value)
  scope.values.merge([])
}

/** Such a step has done its work even if it terminates. A chain that terminates has been cut short. */
function isOneCall(node: Node): boolean {
  if (node.kind === 'interactor') return isOneCall(planOf(node).body)
  return 'body' in node ? isOneCall(node.body) : node.kind === 'function' || node.kind === 'method'
}
