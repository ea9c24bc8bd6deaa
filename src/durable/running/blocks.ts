import { beginEffect, planOf, type Routine, type Run, type Scope } from '../../interpreter/ports/durable.js'
import type { AroundNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { Effects } from './effects.js'
import type { Session } from './session.js'

/** Runs an outermost `.around` block. Its transaction dies with the process, so its start and end stand for its steps. */
export function* runBlock(
  node: AroundNode,
  outer: Scope,
  session: Session,
  effects: Effects,
  execute: Run['execute'],
): Routine {
  const scope = outer.enter()
  const effect = beginEffect(scope)
  if (holdsRollbacks(node)) effects.startedBlock(effect)
  do yield session.flush(outer)
  while (session.writer.isWriting && !session.fault)
  if (!session.isAside(outer)) session.reachFrontier()
  if (outer.mayProceed()) yield* session.blocks.during(scope, () => execute(node, scope))
  effects.endedBlock(effect, retriesRollbacks(node))
}

const known = new WeakMap<Node, boolean>()

function holdsRollbacks(top: Node): boolean {
  const hasRollback = (node: Node): boolean =>
    node.kind === 'undoable' || (node.kind === 'interactor' && 'rollback' in planOf(node).create.prototype)
  if (!known.has(top)) known.set(top, nodesOf(top, () => true).some(hasRollback))
  return known.get(top) as boolean
}

/** Such a block can roll a step back and still commit. */
function retriesRollbacks(block: AroundNode): boolean {
  return (
    holdsRollbacks(block) &&
    nodesOf(block, () => true).some((one) => (one.kind === 'retry' || one.kind === 'recover') && holdsRollbacks(one))
  )
}
