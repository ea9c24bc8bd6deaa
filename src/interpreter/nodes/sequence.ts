import type { ChainNode, StepNode } from '../../tree/nodes.js'
import { Pending, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { runStep } from './step.js'

/** Runs a chain's steps from the one after the scope's cursor. The cursor stays on a step that stops the chain. */
export function runSteps(scope: Scope, { steps }: ChainNode): Work {
  const { strand } = scope
  // This is `after(work, next)`, with one `Pending` for all the steps.
  let rest: Pending | undefined
  const next = (): Work => {
    while (scope.cursor + 1 < steps.length) {
      const step = steps[scope.cursor + 1] as StepNode
      if (!mayStart(step, scope)) break
      scope.cursor++
      const work = runStep(step, scope)
      if (!work) continue
      rest ??= new Pending(next)
      work.outer = rest
      return rest
    }
    if (strand.outcome === 'skip') strand.outcome = undefined
    return undefined
  }
  return next()
}

/**
 * Putting a step off is no work. If a timeout stopped a chain there, as after a slow commit, a `retry` would repeat steps that
 * had all finished.
 */
function mayStart(step: StepNode, scope: Scope): boolean {
  const onlyPutsOff = scope.inherited.signal !== undefined && step.body.kind === 'afterSuccess'
  return onlyPutsOff ? scope.strand.outcome === undefined : scope.mayProceed()
}
