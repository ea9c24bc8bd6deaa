import {
  beginEffect,
  planOf,
  type Routine,
  rulesOf,
  type Scope,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { AroundNode, Node } from '../../../tree/nodes.js'
import { nodesOf } from '../../../tree/visit.js'
import type { Session } from '../session/session.js'
import type { Effects } from './effects.js'

/** Runs an outermost `.around` block. Its transaction dies with the process, so only its start and its end are saved. */
export function* runBlock(
  node: AroundNode,
  outer: Scope,
  session: Session,
  effects: Effects,
  execute: (node: Node, scope: Scope) => Work,
): Routine {
  const scope = outer.enter()
  const effect = beginEffect(scope)
  if (holdsRollbacks(node)) effects.startedBlock(effect)
  // Another arm may have begun a write meanwhile, which must not run into this block's locks.
  do yield session.flush(outer)
  while (session.writer.isWriting && !session.isHalted)
  session.reachFrontierAt(outer)
  if (outer.mayProceed()) yield* session.blocks.during(scope, () => execute(node, scope))
  effects.endedBlock(effect, mayCommitRollbacks(node))
}

const known = new WeakMap<Node, boolean>()

function holdsRollbacks(top: Node): boolean {
  if (!known.has(top)) known.set(top, nodesOf(top, () => true).some(hasRollback))
  return known.get(top) as boolean
}

function hasRollback(node: Node): boolean {
  return node.kind === 'interactor' ? 'rollback' in planOf(node).create.prototype : node.kind === 'undoable'
}

/** Whether the block can roll a step back, go on, and commit. */
function mayCommitRollbacks(block: AroundNode): boolean {
  return holdsRollbacks(block) && nodesOf(block, () => true).some((one) => rulesOf(one).takes && holdsRollbacks(one))
}
