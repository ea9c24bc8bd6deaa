import { UsageError } from '../../shared/errors.js'
import type { AfterSuccessNode, StepNode } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { isAside } from '../naming/locate.js'
import type { Undo } from '../state/effect.js'
import type { Scope } from '../state/scope.js'

/** Lists the step among the pending rollbacks, so that whatever takes those back drops it. `leaving/put-off.ts` runs it. */
export function runAfterSuccess(node: AfterSuccessNode, outer: Scope): Work {
  // The builder refuses these places, but it cannot see into a stand-in, or a class that runs itself.
  if (!canPutOffIn(outer)) return void outer.strand.throw(misplaced(outer.interactor))
  const step = node.body.steps[0] as StepNode
  const undo: Undo = { step, scope: outer.enter(node).pin(), values: outer.values.pin(), isPutOff: true }
  outer.strand.undos.push(undo)
  outer.run.journal?.effects.putOff(undo)
  return undefined
}

/** What a handler, a rollback, a reminder or a job does is no part of the run's success. */
export function canPutOffIn(scope: Scope): boolean {
  return !scope.closestInCallers((at) => isAside(at) || at.node?.kind === 'job')
}

export function misplaced(interactor: string): UsageError {
  const problem = `The .afterSuccess() of ${interactor} is inside a handler, a rollback, a reminder or a job, and would never run.`
  return new UsageError('misplaced_after_success', `${problem} Use .then() there.`)
}
