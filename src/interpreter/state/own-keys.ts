import type { StepNode } from '../../tree/nodes.js'
import { keysWrittenBy } from '../setup/writes.js'
import type { Scope } from './scope.js'

/** Whether a step of this class that has begun could have written the key. In a handler, all have. */
export function begunStepWrites(scope: Scope, key: string): boolean {
  return someStepWrites(scope, key, (at) =>
    at.node?.kind === 'each' ? [at.node.body] : stepsOf(at).slice(0, scope.lenient ? undefined : at.cursor + 1),
  )
}

/** Whether a step of this class that has ended, or an earlier round of a loop, could have written the key. */
export function endedStepWrites(scope: Scope, key: string): boolean {
  return someStepWrites(scope, key, (at) => {
    const { node, cursor } = at
    if (node?.kind !== 'each' && node?.kind !== 'repeat') return stepsOf(at).slice(0, Math.max(cursor, 0))
    // `until` runs in the scope of the loop itself, after the round.
    const isUntil = node.kind === 'repeat' && at === scope
    const seesEarlierRounds = cursor > 0 && !(node.kind === 'each' && node.isIsolated)
    return seesEarlierRounds || isUntil ? [node.body] : []
  })
}

function stepsOf({ node, invocation }: Scope): readonly StepNode[] {
  const holder = node?.kind === 'interactor' ? invocation?.plan.body : node
  return holder?.kind === 'chain' ? holder.steps : []
}

function someStepWrites(scope: Scope, key: string, stepsIn: (at: Scope) => readonly StepNode[]): boolean {
  const depth = scope.invocation?.depth
  for (let at: Scope | undefined = scope; at && at.invocation?.depth === depth; at = at.parent) {
    if (stepsIn(at).some((step) => keysWrittenBy(step).has(key))) return true
  }
  return false
}
