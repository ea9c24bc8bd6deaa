import type { Values } from '../context/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { runToEnd } from './awaiting/stack.js'
import { after, type Work } from './awaiting/work.js'
import { execute } from './execute.js'
import { reportProblems } from './leaving/problems.js'
import { runPutOff } from './leaving/put-off.js'
import { observed } from './observing/observe.js'
import { createTrace } from './observing/trace.js'
import { RunResult } from './result/result.js'
import { planOf } from './setup/plan.js'
import { requireServices } from './setup/services.js'
import { NOTHING_INHERITED } from './state/inherited.js'
import { Run, type RunOptions } from './state/run.js'
import { Scope } from './state/scope.js'
import { Strand } from './state/strand.js'

/** Runs an action on the values of its params. The run ends in `resolve` or `reject`. */
export function perform(
  root: InteractorNode,
  values: Values,
  options: RunOptions,
  resolve: (result: RunResult) => void,
  reject: (error: unknown) => void,
): void {
  requireServices(root, options)
  const scope = begin(root, values, options, reject)
  after(after(runRoot(root, scope), runPutOff, scope), (): undefined => {
    reportUnused(root, scope.run)
    if (scope.strand.outcome === 'exception') reject(exceptionOf(scope))
    else if (scope.run.plan.outputs.length > 0) resolvePrepared(new RunResult(scope), resolve)
    else resolve(new RunResult(scope))
  })
}

export function resolvePrepared(result: RunResult, resolve: (result: RunResult) => void): void {
  const prepared = RunResult.prepareOutput(result)
  if (prepared) prepared.then(() => resolve(result))
  else resolve(result)
}

export function performSync(root: InteractorNode, values: Values, options: RunOptions): RunResult {
  requireServices(root, options)
  const scope = begin(root, values, options, undefined)
  runToEnd(scope.run, () => runRoot(root, scope))
  runPutOff(scope)
  reportUnused(root, scope.run)
  if (scope.strand.outcome === 'exception') throw exceptionOf(scope)
  return new RunResult(scope)
}

/** The scope outside the root interactor of a new run. */
export function begin(root: InteractorNode, values: Values, options: RunOptions, crash: Run['crash']): Scope {
  const plan = planOf(root)
  const { signal, trace, replace } = options
  const run = new Run(
    plan,
    options,
    replace ? (node, scope) => execute(replace.nodeFor(node, scope), scope) : execute,
    crash,
  )
  const scope = new Scope(run, undefined, undefined, new Strand(), values)
  const observers = trace ? { middleware: [], path: [], trace: createTrace('', 'step') } : undefined
  if (signal || observers) scope.inherited = { ...NOTHING_INHERITED, signal, observers }
  return scope
}

export function runRoot(root: InteractorNode, scope: Scope): Work {
  return scope.inherited.observers
    ? observed(scope, root.name, 'step', (inner) => inner.execute(root))
    : scope.execute(root)
}

/** Only at the end of a call is it known which classes its steps have called with `parent`. */
export function reportUnused(root: InteractorNode, run: Run): void {
  const { replace } = run.options
  if (replace) for (const error of replace.unused(root)) run.report(error)
}

/** A call that rejects has no result to list its rollback errors and its steps in doubt. */
export function exceptionOf({ run, strand }: Scope): unknown {
  reportProblems(run)
  return strand.error
}
