import type { BranchNode } from '../../tree/nodes.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { decide } from '../calling/call.js'
import { createTrace } from '../observing/trace.js'
import type { Scope } from '../state/scope.js'

export function runBranch(node: BranchNode, outer: Scope): Work {
  return drive(choose(node, outer.enter(node)))
}

function* choose({ when, body, otherwise }: BranchNode, scope: Scope): Routine {
  if (!scope.run.journal?.restore(scope)) scope.cursor = (yield* decide(scope, 'when', when)) ? 0 : 1
  if (!scope.mayProceed()) return
  if (scope.cursor === 1) scope.inherited.observers?.trace?.steps.push(createTrace(body.name, 'step', 'skipped'))
  const arm = scope.cursor === 0 ? body : otherwise
  if (arm) yield scope.execute(arm)
}
