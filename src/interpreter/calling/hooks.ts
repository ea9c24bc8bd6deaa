import type { Work } from '../awaiting/work.js'
import type { Instance } from '../setup/plan.js'
import type { Invocation, Scope } from '../state/scope.js'
import { Call } from './call.js'

const HOOKS = [
  'beforeAction',
  'validate',
  'afterAction',
  'onSuccess',
  'onFailure',
  'onCancel',
  'onTerminate',
  'rollback',
  'onContextRestored',
  'onCheckingContinueSignal',
  'onContinueSignalChecked',
] as const

export type Hook = (typeof HOOKS)[number]

export function hasAnyHook(instance: Instance): boolean {
  return HOOKS.some((hook) => typeof instance[hook] === 'function')
}

export function hasHook({ plan, instance }: Invocation, hook: Hook): boolean {
  return plan.hasHooks === true && typeof instance[hook] === 'function'
}

/** Calls a hook if the class has it. It gets `args` or the action's name, and its return value is dropped. */
export function callHook(outer: Scope, hook: Hook, args?: unknown[]): Work {
  const invocation = outer.invocation as Invocation
  if (!hasHook(invocation, hook)) return undefined
  const node = { kind: 'method', name: hook } as const
  const scope = outer.enter()
  scope.lenient = true
  const start = (): Work => new Call(scope, hook, () => {}).start(node, args ?? [invocation.plan.action])
  return scope.run.journal ? scope.run.journal.replay.part(scope, hook, start) : start()
}
