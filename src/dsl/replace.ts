import { type Plan, planOf, type RunOptions, type Scope } from '../interpreter/ports/dsl.js'
import type { OptionRule } from '../shared/options.js'
import { type Node, node, type UserFunction } from '../tree/nodes.js'
import { actionNode, interactorOf } from './actions.js'
import { isClass } from './classes.js'
import { interactorNode } from './plans.js'

export type Replacements = readonly (readonly [original: UserFunction, standIn: UserFunction])[]

export const REPLACEMENTS: OptionRule = {
  expected: 'a list of [original, standIn] pairs, each an interactor, an action or a function',
  test: (value) =>
    Array.isArray(value) &&
    value.every((pair) => Array.isArray(pair) && pair.length === 2 && pair.every((one) => typeof one === 'function')),
}

/** A function that stands in for a class has none of the original's hooks, nor its rollback. */
class Bare {}

export function toReplacer(pairs: Replacements): NonNullable<RunOptions['replace']> {
  const standIns = new Map<unknown, UserFunction>(pairs)
  const originals = new WeakMap<Plan, Plan>()
  /** A stand-in may use the original as one of its own steps. */
  const isInside = (plan: Plan, scope: Scope | undefined): boolean =>
    scope?.closest(({ invocation }) => invocation !== undefined && originals.get(invocation.plan) === plan) !==
    undefined

  return (original, scope) => {
    if (original.kind === 'function' && standIns.has(original.run)) {
      return toNode(standIns.get(original.run) as UserFunction, original.name, 'perform')
    }
    if (original.kind !== 'interactor') return original
    const plan = planOf(original)
    const standIn = standIns.get(Reflect.get(plan.create, plan.action)) ?? standIns.get(plan.create)
    if (!standIn || isInside(plan, scope)) return original
    const code = toNode(standIn, plan.name, plan.action)
    const { body, create } = code.kind === 'interactor' ? planOf(code) : { body: code, create: Bare }
    const held = { ...plan, body, create, isBare: false, hasHooks: undefined } as Plan
    originals.set(held, plan)
    return interactorNode(held)
  }
}

function toNode(standIn: unknown, name: string, action: string): Extract<Node, { kind: 'interactor' | 'function' }> {
  if (isClass(standIn)) return actionNode(standIn, action in standIn ? action : 'perform')
  return interactorOf(standIn) ?? node({ kind: 'function', name, run: standIn as UserFunction })
}
