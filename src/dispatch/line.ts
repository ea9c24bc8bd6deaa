import { ErrorList, type Errors } from '../context/errors.js'
import { interactorOf } from '../dsl/actions.js'
import { type PlainClass, TRAITS } from '../dsl/classes.js'
import { compile, ownRun, type Runner, type Starter } from '../dsl/fronts.js'
import { chainOf } from '../dsl/recipe.js'
import { type Flow, failureError, type Settings } from '../interpreter/ports/fronts.js'
import { type Node, node, type StepNode, type UserFunction } from '../tree/nodes.js'
import type { Line, Processor, Stage } from './actions.js'
import { answer, type DispatchRequest } from './request.js'

/** The context of a dispatch. `value` is each stage's input, and then its output. */
interface Passing {
  value: unknown
  /** The result of a stored flow that has paused. */
  paused?: unknown
  readonly errors: Errors
}

/** The error output of an interactor is its context, with `errors` as on a step's: there, but not enumerable. */
function addErrors(context: Passing): void {
  context.value = Object.defineProperty({ ...(context.value as object) }, 'errors', {
    value: new ErrorList([...context.errors]),
  })
}

const ADD_ERRORS = node({
  kind: 'step',
  name: 'add errors',
  body: node({ kind: 'function', name: 'add errors', run: addErrors as UserFunction }),
})

/** `global.pre`, `pre`, `handler`, `post` and `global.post`, as one chain. */
export function compileLine(base: PlainClass, name: string, line: Line, global: Line): Runner {
  const { settings } = base[TRAITS]
  const toStep = (label: string, run: Processor, isFailure: boolean, onFailure?: StepNode): StepNode =>
    node({ kind: 'step', name: label, body: toNode(name, run, isFailure, settings), onFailure })
  const toStage = ({ name: label, run, failure }: Stage): StepNode => {
    const steps = failure.map((one) => toStep(one.name || 'failure', one, true))
    if (interactorOf(run)) steps.unshift(ADD_ERRORS)
    return toStep(
      label,
      run,
      false,
      steps.length > 0 ? node({ kind: 'step', name: `${label} failure`, body: chainOf(steps) }) : undefined,
    )
  }
  return compile(base, name, () => ({
    steps: [global.pre, line.pre, line.handler, line.post, global.post].flat().map(toStage),
  }))
}

function toNode(name: string, run: Processor, isFailure: boolean, settings: Settings): Node {
  const start = ownRun(run, settings)
  const interactor = interactorOf(run)
  if (interactor && !start) return node({ kind: 'isolate', receive: [], provide: [], whole: 'value', body: interactor })

  const callFunction = async (context: Passing, flow: Flow): Promise<void> => {
    const reply = await answer(run as (request: DispatchRequest) => unknown, name, context.value, flow)
    context.value = reply.output
    if (!reply['~success'] && !isFailure) flow.fail()
  }
  const startFlow = async (context: Passing, flow: Flow): Promise<void> => {
    const result = await (start as Starter)(context.value as object, flow)
    if (!result.success && result.status !== 'waiting') throw failureError(name, result)
    context.value = result.context
    if (result.success) return
    context.paused = result
    flow.succeed()
  }
  return node({ kind: 'function', name: run.name, run: (start ? startFlow : callFunction) as UserFunction })
}
