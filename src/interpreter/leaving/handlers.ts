import type { ChainNode, ErrorClass, Node, Rescue, StepNode } from '../../tree/nodes.js'
import { after, type Routine, type Work } from '../awaiting/work.js'
import { Call } from '../calling/call.js'
import { observed, runObserved } from '../observing/observe.js'
import { FAILED } from '../state/failure.js'
import type { Outcome } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'

/** The name of both the step option and the class hook for each way to stop. */
const HANDLER_OF = { failure: 'onFailure', cancelled: 'onCancel', terminated: 'onTerminate' } as const

export function handlerNameFor(outcome: Outcome | undefined): (typeof HANDLER_OF)[keyof typeof HANDLER_OF] | undefined {
  return HANDLER_OF[outcome as keyof typeof HANDLER_OF]
}

/** Leaves a chain that did not succeed: `rescueFrom`, `.failure`, then the option of the step that stopped it. */
export function* handleStop(scope: Scope, chain: ChainNode): Routine {
  const { strand } = scope
  const { error } = strand
  const { journal } = scope.run
  const taken = scope.isRescuable && (journal ? journal.stops.rescueOf(scope) : nearestRescue(chain, error))
  const handler = taken ? taken.handler : undefined
  if (handler) {
    strand.outcome = 'failure'
    const rescue = (inner: Scope): Work => {
      const call = new Call(inner, handler.name)
      return call.start(handler, [error, call.context, call.flow])
    }
    yield runAside(scope, handler, (aside) => observed(aside, handler.name, 'handler', rescue))
  }
  for (const failure of chain.failures) if (strand.outcome === 'failure') yield runHandler(scope, failure)
  const name = handlerNameFor(strand.outcome)
  const option = name && chain.steps[scope.cursor]?.[name]
  if (option) yield runHandler(scope, option)
}

function runHandler(scope: Scope, step: StepNode): Work {
  return runAside(scope, step, (aside) => runObserved(step, aside, 'handler'))
}

/** A handler cannot change how the run ended, except by throwing. It can give a failure the reason that it lacks. */
export function runAside(scope: Scope, node: Node, start: (aside: Scope) => Work): Work {
  const aside = scope.aside(node)
  return after(runBeside(aside, start), (): undefined => {
    const { outcome, failure } = aside.strand
    const own = scope.strand.failure
    if (outcome === 'failure' && failure && scope.strand.outcome === 'failure' && own?.code === FAILED)
      scope.strand.failure = { ...failure, step: own.step }
    if (outcome !== 'exception') return
    // The caller is promised the first exception, so a second one can only be reported.
    if (scope.strand.outcome === 'exception') return void scope.run.report(aside.strand.error)
    scope.strand.throw(aside.strand.error)
    scope.strand.failure = failure
  })
}

/** Runs code in a scope that `aside` made. The steps that finish there are never rolled back by the run. */
export function runBeside(aside: Scope, start: (aside: Scope) => Work): Work {
  const { journal } = aside.run
  if (!journal) return start(aside)
  return after(
    journal.replay.part(aside, 'handler', () => journal.stops.enclose(aside, () => start(aside))),
    () => void journal.effects.keep(aside.strand),
  )
}

/** The most specific class wins. Between equals the later one does, so that a derived chain can override. */
export function nearestRescue({ rescues }: ChainNode, error: unknown): Rescue | undefined {
  let nearest: Rescue | undefined
  let nearestClass: ErrorClass | undefined
  for (const rescue of rescues) {
    if (rescue.classes.length === 0 && !nearestClass) nearest = rescue
    for (const errorClass of rescue.classes) {
      const isWider = nearestClass !== errorClass && nearestClass?.prototype instanceof errorClass
      if (error instanceof errorClass && !isWider) [nearest, nearestClass] = [rescue, errorClass]
    }
  }
  return nearest
}
