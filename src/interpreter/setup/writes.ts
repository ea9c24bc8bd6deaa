import type { Node } from '../../tree/nodes.js'
import { childrenOf } from '../../tree/visit.js'
import { planOf } from './plan.js'

const known = new WeakMap<Node, ReadonlySet<string>>()

/** The keys that a step is declared to write, itself or through the steps in it. */
export function keysWrittenBy(step: Node): ReadonlySet<string> {
  if (known.has(step)) return known.get(step) as ReadonlySet<string>
  const keys = new Set<string>()
  const nodes = new Set([step])
  for (const node of nodes) {
    for (const key of ownWrites(node)) keys.add(key)
    if (node.kind === 'interactor') nodes.add(planOf(node).body)
    else if (!keepsWritesInside(node)) for (const child of childrenOf(node)) nodes.add(child)
  }
  known.set(step, keys)
  return keys
}

function keepsWritesInside(node: Node): boolean {
  return node.kind === 'each' ? node.isIsolated : ['isolate', 'background', 'afterSuccess', 'job'].includes(node.kind)
}

function ownWrites(node: Node): Iterable<string> {
  if (node.kind === 'step') return node.provides ?? []
  if (node.kind === 'capture') return [node.key]
  if (node.kind === 'wait') return node.provide.keys()
  if (node.kind === 'isolate' || node.kind === 'each')
    return (node.kind === 'each' ? node.collect : node.provide).map(([, outer]) => outer)
  const declared = node.kind === 'interactor' ? [...(planOf(node).declarations?.values() ?? [])] : []
  return declared.flatMap(({ key, mode }) => (mode === 'receive' ? [] : key))
}
