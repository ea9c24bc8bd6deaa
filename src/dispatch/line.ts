import { ErrorList, type Errors, entriesOf } from '../context/errors.js'
import { interactorOf } from '../dsl/actions.js'
import { type PlainClass, TRAITS } from '../dsl/classes.js'
import { compile, ownRun, type Runner, type Starter } from '../dsl/fronts.js'
import { chainOf } from '../dsl/recipe.js'
import { type Flow, failureError, originOf, type ResultFields, type Settings } from '../interpreter/ports/fronts.js'
import { type Node, node, type StepNode, type UserFunction } from '../tree/nodes.js'
import { type Line, type Processor, type Stage, stagesOf } from './actions.js'
import type { Dispatching } from './dispatching.js'
import { type Answer, answer, type DispatchRequest } from './request.js'

/** The context of a dispatch. `value` is each stage's input, and then its output. */
interface Passing {
  value: unknown
  readonly errors: Errors
}

type Code = (context: Passing, flow: Flow) => unknown

/** `global.pre`, `pre`, `handler`, `post` and `global.post`, as one chain. */
export function compileLine(base: PlainClass, name: string, line: Line, global: Line): Runner {
  const compiler = new LineCompiler(name, base[TRAITS].settings)
  const stages = [...global.pre, ...stagesOf(line), ...global.post]
  return compile(base, name, () => ({ steps: stages.map((stage, index) => compiler.stage(stage, index > 0)) }))
}

class LineCompiler {
  constructor(
    private readonly action: string,
    private readonly settings: Settings,
  ) {}

  /** `isRelayed` says that its input has been through an earlier stage. */
  stage({ name, run, failure }: Stage, isRelayed: boolean): StepNode {
    const handlers = failure.map((one) => this.processor(one.name || 'failure', one, true, 'handler'))
    if (interactorOf(run)) handlers.unshift(ADD_ERRORS)
    const onFailure = handlers.length > 0 ? unseen(`${name} failure`, chainOf(handlers)) : undefined
    const step =
      typeof run === 'function' ? this.processor(name, run, isRelayed) : this.innerAction(name, run, isRelayed)
    return node({ ...step, onFailure })
  }

  private processor(name: string, run: Processor, isRelayed: boolean, seenAs?: 'handler'): StepNode {
    const stepOf = (body: Node): StepNode => node({ kind: 'step', name, body, seenAs })
    const start = ownRun(run, this.settings)
    const interactor = interactorOf(run)
    if (start) return stepOf(code(run.name, startingFlow(this.action, start, isRelayed)))
    if (!interactor && seenAs) return stepOf(code(run.name, calling(this.action, run)))
    if (!interactor)
      return stepOf(chainOf([unseen(name, code(run.name, calling(this.action, run))), unseen(name, JUDGE)]))
    // Middleware wraps the outer step, so that it can refuse or replace an input before that is taken as params.
    const whole = { key: 'value', interactor, isRelayed }
    return stepOf(node({ kind: 'isolate', receive: [], provide: [], whole, body: unseen(name, interactor) }))
  }

  /** Its stages are steps of the same run, so that a later failure rolls them back. */
  private innerAction(name: string, line: Line, isRelayed: boolean): StepNode {
    const begin: Code = ({ value }, flow) => void stateOf(flow).innerCalls.push({ line, input: value })
    const end: Code = ({ value }, flow) => {
      const call = stateOf(flow).innerCalls.findLast((one) => one.line === line)
      if (call) call.ended = { output: value }
    }
    const stages = stagesOf(line).map((stage, index) => this.stage(stage, isRelayed || index > 0))
    const steps = [unseen('begin', code('begin', begin)), ...stages, unseen('end', code('end', end))]
    return unseen(name, chainOf(steps))
  }
}

function code(name: string, run: Code): Node {
  return node({ kind: 'function', name, run: run as UserFunction })
}

function unseen(name: string, body: Node): StepNode {
  return node({ kind: 'step', name, body, seenAs: 'nothing' })
}

function stateOf(flow: Flow): Dispatching {
  return originOf(flow) as Dispatching
}

/** The error output of an interactor is its context, with `errors` as on a step's: there, but not enumerable. */
const ADD_ERRORS = unseen(
  'add errors',
  code('add errors', (context) => {
    const errors = new ErrorList(entriesOf(context.errors))
    context.value = Object.defineProperty({ ...(context.value as object) }, 'errors', { value: errors })
  }),
)

function calling(action: string, run: Processor): Code {
  return async (context, flow) => {
    const reply = await answer(run as (request: DispatchRequest) => unknown, action, context.value, flow)
    context.value = reply.output
    stateOf(flow).reply = reply
  }
}

/**
 * Fails the line for an error reply, with the errors and the reason of the dispatch that it came from, if any. That
 * takes a throw, and a step that throws writes nothing, so this is a step of its own. Failure processors have none.
 */
const JUDGE = code('judge', (_, flow) => {
  const { '~success': isSuccess, from } = stateOf(flow).reply as Answer
  if (from) throw failureError(from.name, from.result as ResultFields)
  if (!isSuccess) flow.fail()
})

function startingFlow(action: string, start: Starter, isRelayed: boolean): Code {
  return async (context, flow) => {
    const areParamsRelayed = isRelayed || !stateOf(flow).isCallers(context.value)
    const result = await start(context.value as object, flow, { uid: stateOf(flow).nextUid(), areParamsRelayed })
    // With a uid, the run may be one that an earlier dispatch is still at.
    const isUnderWay = result.status === 'waiting' || (result.status === 'running' && !result.stuck)
    if (!result.success && !isUnderWay) throw failureError(action, result)
    context.value = result.context
    if (result.success) return
    stateOf(flow).paused = result
    flow.succeed()
  }
}
