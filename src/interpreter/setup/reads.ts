import type { Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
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
    keys: new Set(parts.flatMap(ownInputs)),
    mayTakeAny: parts.some((part) => part.kind === 'interactor' && !part.isEarly && !planOf(part).declarations),
  }
}

function ownInputs(node: Node): string[] {
  if (node.kind === 'isolate') return node.receive.map(([, outer]) => outer)
  if (node.kind === 'each') return [node.key]
  const declarations = node.kind === 'interactor' && !node.isEarly ? planOf(node).declarations : undefined
  return [...(declarations?.values() ?? [])].flatMap(({ key, mode }) => (mode === 'provide' ? [] : key))
}
