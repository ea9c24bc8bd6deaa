import { UsageError } from '../../shared/errors.js'
import type { DurableNode } from '../../tree/durable-nodes.js'
import type { Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'

export function runDurable(node: DurableNode, scope: Scope): Work {
  const { journal } = scope.run
  if (journal) return journal.execute(node, scope)
  const problem = `${scope.interactor} has a ${node.kind} in a run that is not stored. A stand-in cannot add one.`
  return void scope.strand.throw(new UsageError('misplaced_wait', problem))
}
