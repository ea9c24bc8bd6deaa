import type { Values } from '../../context/values.js'
import type { Declarations } from '../../contract/declaration.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { attempt } from '../awaiting/settle.js'
import type { Work } from '../awaiting/work.js'
import { type Address, choicesIn } from '../naming/address.js'
import { holderOf } from '../naming/locate.js'
import { endedArms } from '../nodes/concurrent-writes.js'
import { itemRules } from '../nodes/each.js'
import { beginInvocation } from '../nodes/interactor.js'
import { enterFallback } from '../nodes/recover.js'
import { planOf } from '../setup/plan.js'
import type { Scope } from '../state/scope.js'

// The only ways in which a stored run makes or changes scopes.

/** What a scope had when its run was saved. */
export interface SavedScope {
  readonly values: Values
  readonly earlierUndos: number
  readonly since: number
  readonly progress: unknown
  /** The step that it was in. */
  readonly step: StepNode | undefined
  readonly round: number | undefined
  /** Whether the run goes on into that step. If not, it has stopped there. */
  readonly goesOn: boolean
}

export function restoreScope(scope: Scope, saved: SavedScope): void {
  const { node, invocation } = scope
  const { step, round } = saved
  scope.values = saved.values
  scope.earlierUndos = saved.earlierUndos
  // A loop that is being left needs nothing but its round.
  if (node?.kind === 'each') {
    const lists = new Map(node.collect.map(([key]) => [key, []]))
    scope.progress = saved.progress ?? { items: Array((round ?? 0) + 1), lists }
  }
  if (node?.kind === 'interactor' && invocation) invocation.since = saved.since
  if (!step) return
  aim(scope, step, round)
  // These go on from the step after their cursor.
  if (saved.goesOn && (node?.kind === 'interactor' || node?.kind === 'chain' || node?.kind === 'repeat')) scope.cursor--
}

/** Gives an attempt or a recovered step the answer that its `on` had for an error, before that lost its class. */
export function restoreTaken(scope: Scope, error: unknown): void {
  scope.progress = [error, true]
}

/** While arms run in a scope: a layer with the writes of those that have ended, which land only when all have. */
export function writesOfEndedArms(scope: Scope): Values | undefined {
  const writes = endedArms.get(scope)
  if (!writes) return undefined
  const layer = scope.values.fork()
  for (const { key, value, version, parses } of writes.standing) layer.seed(key, value, version, parses)
  return layer
}

/** Points a scope's cursor at a step. Returns false if the step is a handler, which no cursor points at. */
export function aim(scope: Scope, step: StepNode, round: number | undefined): boolean {
  scope.cursor = round ?? choicesIn(holderOf(scope)).indexOf(step)
  return scope.cursor >= 0
}

/** The scope at the end of a route, made without running anything: for a rollback or a job. */
export function scopeAt(top: Scope, route: readonly Node[], address: Address, since: number): Scope {
  let scope = top
  let depth = 0
  for (const node of route) {
    if (node.kind === 'step') {
      if (scope.node?.kind === 'recover') scope = enterFallback(scope.node, scope.parent as Scope)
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
export function observeAlong(scope: Scope, route: readonly Node[], path: readonly string[]): Scope {
  const all = route.flatMap((node) => (node.kind === 'interactor' && planOf(node).settings.middleware) || [])
  const { trace } = scope.inherited.observers ?? {}
  const observers = { middleware: [...new Set(all)], path, trace: trace?.steps[0] ?? trace }
  if (all.length > 0) scope.inherited = { ...scope.inherited, observers }
  return scope
}

/** Waits for the store. A step's timeout must not cut that short. */
export function awaitStore(outer: Scope, ask: () => Promise<void>): Work {
  const { inherited } = outer
  const scope = inherited.deadline
    ? Object.assign(outer.enter(), { inherited: { ...inherited, deadline: undefined } })
    : outer
  return attempt(scope, 'the store', ask, () => undefined)
}

/** Makes a scope the start of a block, and returns what its steps then have as `inherited.block`. */
export function beginBlock(scope: Scope): object {
  const block = {}
  scope.inherited = { ...scope.inherited, block }
  return block
}

/** A layer in which a signal's condition sees what the signal brings, before that counts. */
export function enterTrial(outer: Scope, brought: Declarations): Scope {
  const rules = outer.rules && new Map([...outer.rules, ...brought])
  return Object.assign(outer.enter(), { values: outer.values.fork(), rules, lenient: true })
}
