// The steps of `.afterSuccess`, in a run that is not stored. A stored run makes a job of each.
import type { AfterSuccessNode } from '../../tree/nodes.js'
import { runToEnd } from '../awaiting/stack.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import type { Undo } from '../state/effect.js'
import { NOTHING_INHERITED } from '../state/inherited.js'
import { Scope } from '../state/scope.js'
import { Strand } from '../state/strand.js'
import { reportOutcome } from './problems.js'

/** Runs the steps that a strand has put off, in order, if it has succeeded. */
export function runPutOff({ strand }: Scope): Work {
  if (strand.undos.length === 0 || !strand.ok) return undefined
  return drive(inTurn(strand.undos.filter(({ isPutOff }) => isPutOff)))
}

function* inTurn(undos: readonly Undo[]): Routine {
  for (const undo of undos) {
    const scope = scopeOf(undo)
    const { body } = scope.node as AfterSuccessNode
    if (scope.canWait) yield scope.execute(body)
    else runToEnd(scope.run, () => scope.execute(body))
    reportOutcome(scope, `The step ${undo.step.name}, after the success of ${scope.interactor},`)
    yield runPutOff(scope)
  }
}

/** It has a run of its own, so that nothing of it reaches the result. It gets no signal and no lent service. */
function scopeOf({ scope: place, values }: Undo): Scope {
  const run = place.run.detach(place.canWait)
  const scope = new Scope(run, place.parent, place.node, new Strand(), values.fork())
  scope.inherited = { ...NOTHING_INHERITED, observers: place.inherited.observers }
  return scope
}
