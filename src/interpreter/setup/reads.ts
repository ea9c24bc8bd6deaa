import type { Declaration } from '../../contract/declaration.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { childrenOf, nodesOf } from '../../tree/visit.js'
import { planOf } from './plan.js'

export interface TakenKeys {
  readonly keys: ReadonlySet<string>
  /** A class in it declares nothing, and so may read any key. */
  readonly mayTakeAny: boolean
}

/** The keys that a class is declared to take in, itself or through the classes in it, which share its context. */
export function keysTakenBy(step: Node): TakenKeys {
  const parts = nodesOf(step, ({ isEarly }) => !isEarly)
  return {
    keys: new Set(inputsBelow(step)),
    mayTakeAny: parts.some((part) => part.kind === 'interactor' && !part.isEarly && !planOf(part).declarations),
  }
}

/** The params that a class asks for. If it declares nothing, those are what its steps must have and none of them writes. */
export function paramsOf(interactor: InteractorNode): Set<string> {
  const { declarations, passesOn = [] } = planOf(interactor)
  if (declarations) return new Set([...ownInputs(interactor), ...passesOn])
  const parts = nodesOf(interactor, ({ isEarly }) => !isEarly)
  const declared = parts.flatMap((part) => declarationsOf(part))
  const provided = new Set(declared.flatMap(({ key, mode }) => (mode === 'provide' ? key : [])))
  const mayLack = (key: string): boolean =>
    declared.some((one) => one.key === key) &&
    declared.every((one) => one.key !== key || one.optional || one.default !== undefined)
  return new Set(parts.flatMap(ownInputs).filter((key) => !provided.has(key) && !mayLack(key)))
}

/** Apart from those that a `params` object gives. What a `params` function gives is not known until it runs. */
function inputsBelow(root: Node, around: readonly Node[] = []): string[] {
  const inputs: string[] = []
  const nodes = new Set([root])
  for (const node of nodes) {
    inputs.push(...ownInputs(node))
    if (node.kind === 'interactor' && !node.isEarly) nodes.add(node.definition().body)
    const given = node.kind === 'params' && node.values
    if (!given) for (const child of childrenOf(node)) nodes.add(child)
    // A class may hold itself.
    else if (!around.includes(node))
      inputs.push(...inputsBelow(node.body, [...around, node]).filter((key) => !Object.hasOwn(given, key)))
  }
  return inputs
}

function declarationsOf(node: Node): Declaration[] {
  return node.kind === 'interactor' && !node.isEarly ? [...(planOf(node).declarations?.values() ?? [])] : []
}

function ownInputs(node: Node): string[] {
  if (node.kind === 'isolate') return node.receive.map(([, outer]) => outer)
  if (node.kind === 'each') return node.source ? [] : [node.key]
  return declarationsOf(node).flatMap(({ key, mode }) => (mode === 'provide' ? [] : key))
}
