import type { UndoableNode } from '../../tree/nodes.js'
import { beginEffect, failEffect, listIfUncertain, remember } from '../effects.js'
import { ownRollback } from '../rollback.js'
import type { Scope } from '../scope.js'
import { after, type Work } from '../work.js'

export function runUndoable(node: UndoableNode, outer: Scope): Work {
  const scope = outer.enter(node)
  const { strand } = scope
  const effect = beginEffect(scope, node)
  if (node.rollback) scope.run.journal?.effects.started(effect)
  return after(scope.execute(node.body), (): undefined => {
    if (strand.outcome === 'waiting') return
    const { owner } = effect
    const rollback = node.rollback ?? (owner && ownRollback(owner.interactor))
    if (!rollback || !(strand.ok || node.onStart)) return void failEffect(effect)
    const last = strand.undos.length > scope.mark ? strand.undos.at(-1)?.scope : undefined
    const isOfClass = last?.node?.kind === 'interactor' && last.parent?.use === scope.use
    if (node.wrapsClass && isOfClass) strand.undos.pop()
    if (!strand.ok) listIfUncertain(effect)
    remember(owner ?? scope, rollback, effect)
  })
}
