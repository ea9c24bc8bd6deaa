import type { OpenContext } from '../../context/types.js'
import type { StepNode, UserFunction, WholeKey } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import { WrapperCall } from '../calling/wrapper-call.js'
import type { Observers } from '../state/inherited.js'
import type { Status } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'
import type { Strand } from '../state/strand.js'
import type { Middleware, Role, StepInfo } from './middleware.js'
import { createTrace, type Trace } from './trace.js'
import { TRACING } from './tracing.js'

type Start = (scope: Scope) => Work

/** Runs a step in sight of the run's middleware and trace, if it has any. */
export function observed(outer: Scope, name: string, role: Role, start: Start, stage?: WholeKey): Work {
  const { observers } = outer.inherited
  if (!observers) return start(outer)
  const trace = observers.trace && createTrace(name, role)
  const scope = enterObserved(outer, {
    middleware: observers.middleware,
    path: [...observers.path, name],
    trace,
    stage,
  })
  const run = (): Work => throughMiddleware(scope, role, observers.middleware, start)
  if (!trace) return run()
  observers.trace?.steps.push(trace)
  return record(trace, scope, run)
}

export function runObserved(step: StepNode, outer: Scope, role: Role): Work {
  if (step.seenAs === 'nothing') return outer.execute(step.body)
  const stage = step.body.kind === 'isolate' ? step.body.whole : undefined
  return observed(outer, step.name, step.seenAs ?? role, (scope) => scope.execute(step.body), stage)
}

/** A class's own middleware wraps it and its steps, also where the root has other middleware or none. */
export function withMiddleware(outer: Scope, name: string, own: readonly Middleware[], start: Start): Work {
  const { middleware = [], path = [name], trace } = outer.inherited.observers ?? {}
  const added = own.filter((one) => !middleware.includes(one))
  if (added.length === 0) return start(outer)
  return throughMiddleware(
    enterObserved(outer, { middleware: [...middleware, ...added], path, trace }),
    'step',
    added,
    start,
  )
}

function enterObserved(outer: Scope, observers: Observers): Scope {
  const scope = outer.enter()
  scope.inherited = { ...outer.inherited, observers }
  return scope
}

function throughMiddleware(scope: Scope, role: Role, all: readonly Middleware[], start: Start): Work {
  const { path } = scope.inherited.observers as Observers
  const name = path.at(-1) as string
  const { strand } = scope
  const uses = all.flatMap((one) => (typeof one === 'function' ? one : matches(one.match, name) ? one.use : []))
  const from = (index: number): Work => {
    const run = uses[index] as UserFunction | undefined
    if (!run) return start(scope)
    const wrapper: WrapperCall = new WrapperCall(scope, `the middleware around ${name}`, 'next', {
      start: () => from(index + 1),
      answer() {
        if (strand.outcome === 'exception') throw strand.error
      },
    })
    wrapper.scope.rules = undefined
    const step: StepInfo = {
      name,
      path,
      role,
      context: shownIn(scope, wrapper.context) as OpenContext,
      flow: wrapper.flow,
      get status() {
        return wrapper.stage === 'done' ? statusIn(strand, role) : 'running'
      },
      get error() {
        return strand.ok ? undefined : strand.error
      },
    }
    if (scope.run.journal) Object.defineProperty(step, TRACING, { value: scope.run.journal.tracing })
    return wrapper.wrap({ kind: 'function', name, run }, [step, wrapper.proceed.bind(wrapper)])
  }
  return from(0)
}

/** Inside `.isolate`, the keys are no longer those of the front that started the run. */
function shownIn(scope: Scope, context: Record<string, unknown>): object {
  const { origin } = scope.run.options
  if (!origin?.show || scope.closest(({ node }) => node?.kind === 'isolate')) return context
  return origin.show(context, scope.inherited.observers?.stage)
}

function matches(match: string | RegExp, name: string): boolean {
  // `search`, unlike `test`, keeps no state in a global pattern.
  return typeof match === 'string' ? match === name : name.search(match) >= 0
}

/** Fills in `trace` with what `start` does. */
function record(trace: Trace, { values, strand, run, inherited }: Scope, start: () => Work): Work {
  values.written ??= []
  const { written } = values
  const before = written.length
  const began = run.stopwatch()
  return after(start(), (): undefined => {
    trace.status = strand.outcome === 'exception' ? 'exception' : statusIn(strand, trace.role)
    trace.duration = run.stopwatch() - began
    trace.changed = [...new Set(inherited.observers?.written ?? written.slice(before))]
  })
}

/** A handler that adds an error has done its job. */
function statusIn({ status, outcome }: Strand, role: Role): Status {
  return role === 'handler' && outcome === 'failure' ? 'success' : status
}
