import { overlay, type Plan, planOf, type Replacer, type Scope } from '../interpreter/ports/dsl.js'
import { UsageError } from '../shared/errors.js'
import type { OptionRule } from '../shared/options.js'
import { type InteractorNode, type Node, node, type UserFunction } from '../tree/nodes.js'
import { stepsBelow } from '../tree/visit.js'
import { actionNode, interactorOf } from './actions.js'
import { ACTION, isAction, isClass, lineage, nameOf, type PlainClass, TRAITS } from './classes.js'
import { interactorNode } from './plans.js'

export type Replacements = readonly (readonly [original: UserFunction, standIn: UserFunction])[]

export const REPLACEMENTS: OptionRule = {
  expected: 'a list of [original, standIn] pairs, each an interactor, an action or a function',
  test: (value) =>
    Array.isArray(value) &&
    value.every((pair) => Array.isArray(pair) && pair.length === 2 && pair.every((one) => typeof one === 'function')),
}

/** On a stub's function: the keys of the original's steps, which it may write in their place. */
export const ALSO_WRITES: unique symbol = Symbol.for('ni-flow.alsoWrites')

/** A function that stands in for a class has none of the original's hooks, nor its rollback. */
class Bare {}

/** The `replace` option of one call. */
export class StandIns implements Replacer {
  private readonly standIns: Map<unknown, UserFunction>
  /** By the original's plan, the node that runs its stand-in under its declarations. */
  private readonly held = new Map<Plan, InteractorNode>()
  /** For the plan of each such node, what its pair names. */
  private readonly replaces = new Map<Plan | undefined, unknown>()
  /** A step may call a class with `parent`, which no tree shows. */
  private readonly called = new Set<InteractorNode>()
  private hasReported = false

  constructor(pairs: Replacements) {
    this.standIns = new Map(pairs)
  }

  nodeFor(original: Node, scope?: Scope): Node {
    return this.replace(original, (test) => scope?.closestInCallers((at) => test(at.invocation?.plan)) !== undefined)
  }

  nodesOf(root: Node, enters: (interactor: InteractorNode) => boolean): Node[] {
    return this.walk(root, enters).map((original) => original.runs)
  }

  noteCall(root: InteractorNode): void {
    this.called.add(root)
  }

  unused(root: InteractorNode): UsageError[] {
    if (this.hasReported) return []
    this.hasReported = true
    const steps = [root, ...this.called].flatMap((one) => this.walk(one, () => true))
    const found = new Set(steps.flatMap(({ written }) => namesOf(written)))
    const missing = [...this.standIns.keys()].filter((original) => !found.has(original))
    return missing.map((original) => {
      const problem = `\`replace\` names ${describe(original)}, which is not a step of ${root.name}, so its stand-in has not run.`
      const advice =
        'Name the class or function that the chain has. A call from inside a step needs the option `parent`.'
      return new UsageError('unused_stand_in', `${problem} ${advice}`)
    })
  }

  /** A stand-in may use the original as one of its own steps, which is then not replaced. */
  private replace(original: Node, isInside: (test: (around: Plan | undefined) => boolean) => boolean): Node {
    const name = namesOf(original).find((one) => this.standIns.has(one))
    const standIn = this.standIns.get(name)
    if (!standIn) return original
    if (original.kind === 'function') return toNode(standIn, original.name, 'perform')
    const plan = planOf(original as InteractorNode)
    if (isInside((around) => this.replaces.get(around) === name && around?.action === plan.action)) return original
    const held = this.held.get(plan) ?? holdTo(plan, standIn)
    this.held.set(plan, held)
    this.replaces.set(planOf(held), name)
    return held
  }

  /** Each step that a run could reach, as it is written and as it runs. */
  private walk(root: Node, enters: (interactor: InteractorNode) => boolean): { written: Node; runs: Node }[] {
    const places = [{ written: root, around: [] as readonly Plan[] }]
    const entered = new Set<Node | undefined>()
    const steps = []
    for (const { written, around } of places) {
      const runs = this.replace(written, (test) => around.some(test))
      steps.push({ written, runs })
      if (runs.kind !== 'interactor') places.push(...stepsBelow(runs).map((below) => ({ written: below, around })))
      else if (enters(runs) && !entered.has(planOf(runs).body)) {
        const plan = planOf(runs)
        entered.add(plan.body)
        if (plan.body.kind === 'chain') places.push({ written: plan.body, around: [...around, plan] })
      }
    }
    return steps
  }
}

/** What a pair may name to replace this node, the most exact first. */
function namesOf(step: Node): unknown[] {
  if (step.kind === 'function') return [step.run]
  if (step.kind !== 'interactor') return []
  const { create, action } = planOf(step)
  const names: unknown[] = []
  for (const target of lineage(create as PlainClass)) {
    names.push(Reflect.get(target, action), target)
    // `.configure` and the declarations make a subclass, which to its user is the same class.
    if (!Object.hasOwn(target, TRAITS)) break
  }
  return names
}

/** The stand-in has the original's declarations, and its own services. */
function holdTo(original: Plan, standIn: UserFunction): InteractorNode {
  const code = toNode(standIn, original.name, original.action)
  const own = code.kind === 'interactor' ? planOf(code) : undefined
  return interactorNode({
    ...original,
    declarations: withWrites(original.declarations, Reflect.get(standIn, ALSO_WRITES)),
    body: own?.body ?? code,
    create: own?.create ?? Bare,
    services: own?.services ?? [],
    settings: { ...original.settings, env: overlay(own?.settings.env, original.settings.env) },
    isBare: false,
    hasHooks: undefined,
  } as Plan)
}

function withWrites(declarations: Plan['declarations'], keys: readonly string[] | undefined): Plan['declarations'] {
  if (!declarations || !keys) return declarations
  return new Map([...keys.map((key) => [key, { key, mode: 'provide', optional: true }] as const), ...declarations])
}

function toNode(standIn: unknown, name: string, action: string): Extract<Node, { kind: 'interactor' | 'function' }> {
  if (isClass(standIn)) return actionNode(standIn, action in standIn ? action : 'perform')
  return interactorOf(standIn) ?? node({ kind: 'function', name, run: standIn as UserFunction })
}

function describe(original: unknown): string {
  if (isAction(original)) return `an action of ${nameOf(original[ACTION].owner)}`
  return (original as UserFunction).name || 'a function'
}
