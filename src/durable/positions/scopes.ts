import { type Address, choicesIn, holderOf } from '../../interpreter/naming/address.js'
import { itemRules } from '../../interpreter/nodes/each.js'
import { beginInvocation } from '../../interpreter/nodes/interactor.js'
import { planOf } from '../../interpreter/setup/plan.js'
import type { Scope } from '../../interpreter/state/scope.js'
import type { StepNode } from '../../tree/nodes.js'
import type { Route } from './steps.js'

/** The scopes from this one up to `base`, which is left out. */
export function scopesUpTo(base: Scope, scope: Scope): Scope[] {
  const scopes: Scope[] = []
  for (let at: Scope | undefined = scope; at && at !== base; at = at.parent) scopes.push(at)
  return scopes
}

/** Points a scope's cursor at a step. Returns false if the step is a handler, which no cursor points at. */
export function aim(scope: Scope, step: StepNode, round: number | undefined): boolean {
  scope.cursor = round ?? choicesIn(holderOf(scope)).indexOf(step)
  return scope.cursor >= 0
}

/** The scope at the end of a route, made without running anything: for a rollback or a job. */
export function scopeAt(top: Scope, route: Route, address: Address, since: number): Scope {
  let scope = top
  let depth = 0
  for (const node of route) {
    if (node.kind === 'step') {
      if (!aim(scope, node, address[depth++]?.round)) scope = Object.assign(scope.enter(node), { lenient: true })
      continue
    }
    scope = scope.enter(node)
    if (node.kind === 'interactor') beginInvocation(scope, planOf(node))
    if (node.kind === 'isolate') scope.rules = undefined
    if (node.kind === 'each') scope.rules = itemRules(node, scope.rules)
  }
  if (scope.invocation) scope.invocation.since = since
  return scope
}

/** Puts the steps of a scope in sight of the middleware of the classes on a route, as if the run had come that way. */
export function observeAlong(scope: Scope, route: Route, path: readonly string[]): Scope {
  const all = route.flatMap((node) => (node.kind === 'interactor' && planOf(node).settings.middleware) || [])
  const { trace } = scope.inherited.observers ?? {}
  const observers = { middleware: [...new Set(all)], path, trace: trace?.steps[0] ?? trace }
  if (all.length > 0) scope.inherited = { ...scope.inherited, observers }
  return scope
}
