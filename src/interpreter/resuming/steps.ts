import type { Node, StepNode } from '../../tree/nodes.js'
import type { Routine } from '../awaiting/work.js'
import { runBeside } from '../leaving/handlers.js'
import { choicesIn } from '../naming/address.js'
import { holderOf } from '../naming/locate.js'
import { runObserved } from '../observing/observe.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Scope } from '../state/scope.js'

// What a stored run needs to run a step of its own, or to save what a step did.

/** A reminder that goes wrong is reported. It does not end a run that may have waited for days. */
export function* remind(step: StepNode, scope: Scope): Routine {
  const aside = scope.aside(step, [])
  yield runBeside(aside, () => runObserved(step, aside, 'step'))
  const { outcome, error } = aside.strand
  if (outcome === 'exception') scope.run.report(error)
  if (outcome === 'failure') scope.run.report(failureError(`The reminder ${step.name}`, new RunResult(aside)))
}

/** Whether the step that a scope is running has `as`. */
export function capturesValue(scope: Scope): boolean {
  const holder = holderOf(scope)
  const step = holder?.kind === 'each' || holder?.kind === 'repeat' ? holder.body : choicesIn(holder)[scope.cursor]
  let wrapped: Node | undefined = step?.body
  while (wrapped?.kind === 'params' || wrapped?.kind === 'recover' || wrapped?.kind === 'undoable')
    wrapped = wrapped.body
  return wrapped?.kind === 'capture'
}
