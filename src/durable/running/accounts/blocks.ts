import { beginEffect, type Routine, type Scope, type Work } from '../../../interpreter/ports/durable.js'
import type { AroundNode, Node } from '../../../tree/nodes.js'
import type { Session } from '../session/session.js'
import { countEffects, holdsRollbacks } from './block-contents.js'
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
  yield* saveBeforeBlock(outer, session)
  session.reachFrontierAt(outer)
  if (outer.mayProceed()) yield* session.blocks.during(scope, () => execute(node, scope))
  effects.endedBlock(effect, countEffects(node))
}

/** Runs a rollback that opens a transaction. The rollback's own entry says that it is under way. */
export function* runAsBlock(scope: Scope, session: Session, start: () => Work): Routine {
  if (session.blocks.encloses(scope)) return yield start()
  yield* saveBeforeBlock(scope, session)
  yield* session.blocks.during(scope, start)
  session.onLull()
}

function* saveBeforeBlock(outer: Scope, session: Session): Routine {
  // Another arm may have begun a write meanwhile, which must not run into this block's locks.
  do yield session.store.flush(outer)
  while (session.writer.isWriting && !session.isHalted)
}
