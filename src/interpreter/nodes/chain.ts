import type { ChainNode } from '../../tree/nodes.js'
import { after, drive, type Routine, type Work } from '../awaiting/work.js'
import { handleStop } from '../leaving/handlers.js'
import { rollBack } from '../leaving/rollback.js'
import type { Scope } from '../state/scope.js'
import { runSteps } from './sequence.js'

/** A block: a chain within a class, with handlers of its own and none of the class's hooks. */
export function runChain(node: ChainNode, outer: Scope): Work {
  const scope = outer.enter(node)
  scope.run.journal?.restore(scope)
  return after(runSteps(scope, node), () => (scope.strand.ok ? undefined : drive(leave(scope, node))))
}

function* leave(scope: Scope, node: ChainNode): Routine {
  if (scope.strand.outcome === 'waiting') return
  yield* rollBack(scope)
  yield* handleStop(scope, node)
}
