import type { StepNode } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { runObserved } from '../observing/observe.js'
import type { Scope } from '../state/scope.js'

export function runStep(node: StepNode, scope: Scope): Work {
  return scope.run.journal ? runStored(node, scope) : runLive(node, scope)
}

function runStored(node: StepNode, scope: Scope): Work {
  return scope.run.journal?.replay.step(node, scope, () => runLive(node, scope))
}

function runLive(node: StepNode, scope: Scope): Work {
  // A branch bears the name of its first arm. What is watched is the arm that runs.
  return scope.inherited.observers && node.body.kind !== 'branch'
    ? runObserved(node, scope, 'step')
    : scope.execute(node.body)
}
