import type { WaitNode } from '../../tree/durable-nodes.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { Route } from './steps.js'

/** The waits that a run at the end of a route may yet reach. */
export function waitsAhead(route: Route): WaitNode[] {
  const ahead = route.flatMap((node, index): readonly Node[] => {
    if (node.kind === 'each' || node.kind === 'repeat') return [node]
    if (node.kind === 'wait') return index === route.length - 1 && node.onTimeout ? [node.onTimeout] : []
    const chain = node.kind === 'interactor' ? node.definition().body : node
    return chain.kind === 'chain' ? chain.steps.slice(chain.steps.indexOf(route[index + 1] as StepNode) + 1) : []
  })
  return ahead.flatMap(waitsIn)
}

const waits = new WeakMap<Node, WaitNode[]>()

export function waitsIn(node: Node): WaitNode[] {
  const found = waits.get(node) ?? nodesOf(node, () => true).filter((one) => one.kind === 'wait')
  waits.set(node, found)
  return found
}

export function listensFor({ signals }: WaitNode, signal: string): boolean {
  return signals.some(({ name }) => name === signal)
}
