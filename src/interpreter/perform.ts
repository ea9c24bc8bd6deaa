import type { Values } from '../context/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { CALM } from './ambient.js'
import { execute } from './execute.js'
import { planOf } from './plan.js'
import { reportProblems } from './problems.js'
import { RunResult } from './result.js'
import { Run, type RunOptions } from './run.js'
import { Scope } from './scope.js'
import { Strand } from './strand.js'
import { createTrace } from './trace.js'
import { watched } from './watch.js'
import { after, type Work } from './work.js'

/** Runs an action on the values of its params. The run ends in `resolve` or `reject`. */
export function perform(
  root: InteractorNode,
  values: Values,
  options: RunOptions,
  resolve: (result: RunResult) => void,
  reject: (error: unknown) => void,
): void {
  const scope = begin(root, values, options, reject)
  after(runRoot(root, scope), (): undefined => {
    if (scope.strand.outcome === 'exception') reject(exceptionOf(scope))
    else resolve(new RunResult(scope))
  })
}

export function performSync(root: InteractorNode, values: Values, options: RunOptions): RunResult {
  const scope = begin(root, values, options, undefined)
  runRoot(root, scope)
  if (scope.strand.outcome === 'exception') throw exceptionOf(scope)
  return new RunResult(scope)
}

/** The scope outside the root interactor of a new run. */
export function begin(root: InteractorNode, values: Values, options: RunOptions, crash: Run['crash']): Scope {
  const plan = planOf(root)
  const { signal, trace, replace } = options
  const run = new Run(plan, options, replace ? (node, scope) => execute(replace(node, scope), scope) : execute, crash)
  const scope = new Scope(run, undefined, undefined, new Strand(), values)
  const watch = trace ? { middleware: [], path: [], trace: createTrace('', 'step') } : undefined
  if (signal || watch) scope.ambient = { ...CALM, signal, watch }
  return scope
}

export function runRoot(root: InteractorNode, scope: Scope): Work {
  return scope.ambient.watch ? watched(scope, root.name, 'step', (inner) => inner.execute(root)) : scope.execute(root)
}

/** A call that rejects has no result to list its rollback errors and its steps in doubt. */
export function exceptionOf({ run, strand }: Scope): unknown {
  reportProblems(run)
  return strand.error
}
