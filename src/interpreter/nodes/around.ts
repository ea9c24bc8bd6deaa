import type { AroundNode } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { isFailedCommit } from '../leaving/database-errors.js'
import type { Scope } from '../state/scope.js'
import { runTransaction } from './transaction.js'
import { type BlockEnding, runWrapped } from './wrapped.js'

export function runAround(node: AroundNode, outer: Scope): Work {
  const { wrapper } = node
  if (wrapper.kind === 'transaction') return runTransaction(node, wrapper, outer)
  return runWrapped(node, outer, { code: wrapper, hasNoCommit })
}

/** A wrapper may throw after its commit, or commit although its block has stopped. So this asks for a sure sign. */
function hasNoCommit({ hasSucceeded, thrown, refused }: BlockEnding): boolean {
  if (hasSucceeded) return thrown !== undefined && isFailedCommit(thrown[0])
  return thrown !== undefined || refused.length > 0
}
