import type { OpenContext } from '../context/types.js'
import type { StepNode, UserFunction } from '../tree/nodes.js'
import type { Watch } from './ambient.js'
import { Enclosure } from './enclosure.js'
import type { Scope } from './scope.js'
import { type Middleware, type Role, type StepInfo, statusIn } from './step-info.js'
import { createTrace, record } from './trace.js'
import type { Work } from './work.js'

type Start = (scope: Scope) => Work

/** Runs a step in sight of the run's middleware and trace, if it has any. */
export function watched(outer: Scope, name: string, role: Role, start: Start): Work {
  const { watch } = outer.ambient
  if (!watch) return start(outer)
  const trace = watch.trace && createTrace(name, role)
  const scope = watching(outer, { middleware: watch.middleware, path: [...watch.path, name], trace })
  const run = (): Work => throughMiddleware(scope, role, watch.middleware, start)
  if (!trace) return run()
  watch.trace?.steps.push(trace)
  return record(trace, scope, run)
}

export function runWatched(step: StepNode, outer: Scope, role: Role): Work {
  return watched(outer, step.name, role, (scope) => scope.execute(step.body))
}

/** A class's own middleware wraps it and its steps, also where the root has other middleware or none. */
export function withMiddleware(outer: Scope, name: string, own: readonly Middleware[], start: Start): Work {
  const { middleware = [], path = [name], trace } = outer.ambient.watch ?? {}
  const added = own.filter((one) => !middleware.includes(one))
  if (added.length === 0) return start(outer)
  return throughMiddleware(
    watching(outer, { middleware: [...middleware, ...added], path, trace }),
    'step',
    added,
    start,
  )
}

function watching(outer: Scope, watch: Watch): Scope {
  const scope = outer.enter()
  scope.ambient = { ...outer.ambient, watch }
  return scope
}

function throughMiddleware(scope: Scope, role: Role, all: readonly Middleware[], start: Start): Work {
  const { path } = scope.ambient.watch as Watch
  const name = path.at(-1) as string
  const { strand } = scope
  const uses = all.flatMap((one) => (typeof one === 'function' ? one : matches(one.match, name) ? one.use : []))
  const from = (index: number): Work => {
    const run = uses[index] as UserFunction | undefined
    if (!run) return start(scope)
    const enclosure: Enclosure = new Enclosure(scope, `the middleware around ${name}`, 'next', {
      start: () => from(index + 1),
      answer() {
        if (strand.outcome === 'exception') throw strand.error
      },
    })
    enclosure.scope.rules = undefined
    const step: StepInfo = {
      name,
      path,
      role,
      context: enclosure.context as OpenContext,
      flow: enclosure.flow,
      get status() {
        return enclosure.stage === 'done' ? statusIn(strand, role) : 'running'
      },
      get error() {
        return strand.ok ? undefined : strand.error
      },
    }
    return enclosure.wrap({ kind: 'function', name, run }, [step, enclosure.proceed.bind(enclosure)])
  }
  return from(0)
}

function matches(match: string | RegExp, name: string): boolean {
  // `search`, unlike `test`, keeps no state in a global pattern.
  return typeof match === 'string' ? match === name : name.search(match) >= 0
}
