import { isMissing } from '../../context/access.js'
import type { BranchNode } from '../../tree/nodes.js'
import { attempt } from '../awaiting/settle.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { Call, decide } from '../calling/call.js'
import { createTrace } from '../observing/trace.js'
import type { Scope } from '../state/scope.js'

export function runBranch(node: BranchNode, outer: Scope): Work {
  return drive(choose(node, outer.enter(node)))
}

function* choose({ when, body, otherwise }: BranchNode, scope: Scope): Routine {
  if (!scope.run.journal?.restore(scope)) scope.cursor = (yield* holds(when, scope)) ? 0 : 1
  if (!scope.mayProceed()) return
  if (scope.cursor === 1) scope.inherited.observers?.trace?.steps.push(createTrace(body.name, 'step', 'skipped'))
  const arm = scope.cursor === 0 ? body : otherwise
  if (arm) yield scope.execute(arm)
}

function holds(when: BranchNode['when'], scope: Scope): Routine<boolean> {
  if (typeof when !== 'string') return decide(scope, 'when', when)
  const { journal } = scope.run
  return journal ? journal.replay.decision(scope, 'when', () => lacks(when, scope)) : lacks(when, scope)
}

function* lacks(key: string, scope: Scope): Routine<boolean> {
  let answer = false
  const keep = (found: boolean): undefined => {
    answer = found
  }
  yield attempt(scope, 'whenMissing', () => isMissing(new Call(scope, 'whenMissing'), key), keep)
  return answer
}
