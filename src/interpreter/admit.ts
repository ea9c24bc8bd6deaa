import type { Values } from '../context/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { after, drive, type Routine } from './awaiting/work.js'
import { checkEntry } from './calling/contracts.js'
import { callHook } from './calling/hooks.js'
import { beginInvocation } from './nodes/interactor.js'
import { begin } from './perform.js'
import { RunResult } from './result/result.js'
import { planOf } from './setup/plan.js'
import { requireServices } from './setup/services.js'
import type { RunOptions } from './state/run.js'
import type { Scope } from './state/scope.js'

/** The classes that take a call's params: the one that is called, and an unrelated one whose chain it has taken. */
export type Entrance = readonly [root: InteractorNode, ...inner: InteractorNode[]]

/** Takes a run as far as its body, and leaves it there. The answer is a promise only if something had to wait. */
export function admit(entrance: Entrance, values: Values, options: RunOptions): RunResult | Promise<RunResult> {
  const [root] = entrance
  requireServices(root, options)
  let crash: (fault: unknown) => void
  const scope = begin(root, values, options, (fault) => crash(fault))
  const work = drive(enterEach(entrance, scope))
  if (!work) return resultOf(scope)
  return new Promise<void>((resolve, reject) => {
    crash = reject
    after(work, () => void resolve())
  }).then(() => resultOf(scope))
}

function* enterEach(entrance: Entrance, outer: Scope): Routine {
  const { strand } = outer
  let scope = outer
  for (const node of entrance) {
    const plan = planOf(node)
    scope = scope.enter(node)
    beginInvocation(scope, plan)
    yield checkEntry(scope, plan)
    if (!strand.outcome) yield callHook(scope, 'beforeAction')
    if (!strand.outcome) yield callHook(scope, 'validate')
    if (strand.outcome) return
  }
}

function resultOf(scope: Scope): RunResult {
  if (scope.strand.outcome === 'exception') throw scope.strand.error
  return new RunResult(scope)
}
