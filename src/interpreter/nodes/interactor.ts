import { UsageError } from '../../shared/errors.js'
import type { CodeNode, InteractorNode } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { onFreshStack } from '../awaiting/stack.js'
import { after, drive, type Routine, type Work } from '../awaiting/work.js'
import { checkEntry, checkExit, hasExitToCheck } from '../calling/contracts.js'
import { callHook, type Hook, hasAnyHook, hasHook } from '../calling/hooks.js'
import { beginEffect, doubtSteps, effectAround, failEffect, remember } from '../leaving/effects.js'
import { handlerNameFor, handleStop, runAside } from '../leaving/handlers.js'
import { ownRollback, rollBack } from '../leaving/rollback.js'
import { withMiddleware } from '../observing/observe.js'
import { createInstance } from '../setup/instance.js'
import { type Plan, planOf } from '../setup/plan.js'
import type { Invocation, Scope } from '../state/scope.js'
import { runCode } from './code.js'
import { runSteps } from './sequence.js'

const CLASSES_ON_A_STACK = 50
/** Endless recursion ends here, and not when the memory does. */
const DEEPEST = 100_000

/** One use of a class: its inputs, its body, and then its outputs or its handlers. */
export function runInteractor(node: InteractorNode, outer: Scope): Work {
  let plan: Plan
  try {
    plan = planOf(node)
  } catch (error) {
    return raise(outer, error)
  }
  return plan.settings.middleware ? enterWrapped(node, plan, outer) : enter(node, plan, outer)
}

function enterWrapped(node: InteractorNode, plan: Plan, outer: Scope): Work {
  return withMiddleware(outer, node.name, plan.settings.middleware ?? [], (scope) => enter(node, plan, scope))
}

function enter(node: InteractorNode, plan: Plan, outer: Scope): Work {
  const scope = outer.enter(node)
  try {
    beginInvocation(scope, plan)
  } catch (error) {
    return raise(outer, error)
  }
  // The usual step, a bare method, has nothing to do before its body or after it.
  if (plan.isBare && !plan.hasHooks && outer.invocation) return runCode(plan.body as CodeNode, scope)
  const { depth } = scope.invocation as Invocation
  return depth > 0 && depth % CLASSES_ON_A_STACK === 0 ? runDeep(scope, plan, depth) : runInFull(scope, plan)
}

function runDeep(scope: Scope, plan: Plan, depth: number): Work {
  if (depth < DEEPEST) return onFreshStack(scope.run, () => runInFull(scope, plan))
  const problem = `${plan.name} is nested ${DEEPEST} classes deep. End the recursion, or use .repeat() or .each().`
  return void scope.strand.throw(new UsageError('too_deep', problem))
}

function runInFull(scope: Scope, plan: Plan): Work {
  let entry: Work
  if (scope.run.journal?.restore(scope)) {
    beginOwnEffect(scope)
    entry = callHook(scope, 'onContextRestored')
  } else if (plan.hasHooks || (plan.entry.length > 0 && scope.run.journal)) {
    entry = drive(begin(scope, plan))
  } else if (plan.entry.length > 0) {
    entry = checkEntry(scope, plan)
  }
  const body = entry ? after(entry, runBody, scope) : runBody(scope)
  return after(body, leave, scope)
}

/** Gives the scope a new instance of the class, and its rules. */
export function beginInvocation(scope: Scope, plan: Plan): void {
  const instance = createInstance(plan)
  plan.hasHooks ??= hasAnyHook(instance)
  scope.invocation = {
    plan,
    instance,
    depth: scope.invocation ? scope.invocation.depth + 1 : 0,
    since: scope.values.timeline.now,
  }
  scope.rules = plan.declarations
  scope.lenient = false
}

function* begin(scope: Scope, plan: Plan): Routine {
  const { strand } = scope
  const { journal } = scope.run
  if (journal) yield* journal.replay.entry(scope, () => checkEntry(scope, plan))
  else yield checkEntry(scope, plan)
  if (!strand.outcome) beginOwnEffect(scope)
  if (!strand.outcome) yield callHook(scope, 'beforeAction')
  if (strand.outcome) return
  yield callHook(scope, 'validate')
  if (strand.outcome === 'failure') strand.invalid = true
}

/** A class with a `rollback()` is an effect, unless the options of its step have made one already. */
function beginOwnEffect(scope: Scope): void {
  if (!hasHook(scope.invocation as Invocation, 'rollback')) return
  const effect = effectAround(scope) ?? beginEffect(scope)
  if (effect.option && !effect.option.rollback) effect.owner = scope
  scope.run.journal?.effects.started(effect)
}

/** The class has done its work, so its own rollback is pending from here on. */
function finishOwnEffect(scope: Scope, invocation: Invocation): void {
  if (!hasHook(invocation, 'rollback') || scope.inherited.effect?.owner === scope) return
  remember(scope, ownRollback(invocation.plan.name))
  if (scope.inherited.effect?.scope === scope)
    scope.inherited = { ...scope.inherited, effect: scope.inherited.effect.outer }
}

function runBody(scope: Scope): Work {
  const { body } = (scope.invocation as Invocation).plan
  if (body.kind === 'chain') return runSteps(scope, body)
  if (!scope.mayProceed()) return undefined
  const work = scope.run.journal ? runStoredMethod(body, scope) : runCode(body, scope)
  return scope.inherited.effect ? after(work, finishIfTerminated, scope) : work
}

/** A method that terminates has done its work. The run may yet roll back, if another arm fails or a handler throws. */
function finishIfTerminated(scope: Scope): undefined {
  if (scope.strand.outcome === 'terminated') finishOwnEffect(scope, scope.invocation as Invocation)
}

function runStoredMethod(body: CodeNode, scope: Scope): Work {
  return scope.run.journal?.replay.part(scope, 'body', () => runCode(body, scope))
}

function leave(scope: Scope): Work {
  const invocation = scope.invocation as Invocation
  const { plan } = invocation
  // The signal is checked before each step, which leaves an abort during the very last one.
  if (invocation.depth === 0 && scope.inherited.signal?.aborted) cancelRoot(scope, invocation)
  if (!scope.strand.ok) return conclude(scope)
  const isOver = !plan.hasHooks && scope.values === scope.parent?.values && !hasExitToCheck(scope, plan)
  if (isOver) return undefined
  // From here on, no step is to blame for a failure.
  scope.cursor = -1
  return after(checkExit(scope, plan), concludeChecked, scope)
}

/** A class whose output is refused may have had its effect all the same, and a rollback could not trust that output. */
function concludeChecked(scope: Scope): Work {
  if (!scope.strand.ok) doubtSteps(scope)
  return conclude(scope)
}

/** A class that has succeeded, and has no hooks, only has to hand over its writes. */
function conclude(scope: Scope): Work {
  const invocation = scope.invocation as Invocation
  return scope.strand.ok && !invocation.plan.hasHooks ? mergeLayer(scope) : drive(finish(scope, invocation))
}

function mergeLayer({ values, parent }: Scope): undefined {
  if (values !== parent?.values) values.merge()
}

function cancelRoot(scope: Scope, invocation: Invocation): void {
  if (scope.strand.ok) finishOwnEffect(scope, invocation)
  scope.strand.stop('cancelled')
}

function* finish(scope: Scope, invocation: Invocation): Routine {
  const { plan } = invocation
  const { strand } = scope
  const succeeded = strand.ok
  if (succeeded) finishOwnEffect(scope, invocation)
  if (succeeded) yield callHook(scope, 'afterAction')
  if (strand.ok) yield callHook(scope, 'onSuccess')
  if (!strand.ok && strand.outcome !== 'waiting') {
    if (scope.inherited.effect?.scope === scope) failEffect(scope.inherited.effect)
    yield* rollBack(scope)
    if (plan.body.kind === 'chain') yield* handleStop(scope, plan.body)
    const hook = handlerNameFor(strand.outcome)
    if (hook) yield callHookAside(scope, hook)
    if (!succeeded) yield callHookAside(scope, 'afterAction')
  }
  mergeLayer(scope)
}

function callHookAside(scope: Scope, hook: Hook): Work {
  if (!hasHook(scope.invocation as Invocation, hook)) return undefined
  return runAside(scope, { kind: 'method', name: hook }, (aside) => callHook(aside, hook))
}
