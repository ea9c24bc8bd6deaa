import type { Reason } from '../../contract/reasons.js'
import type { InteractorNode, Node, RecoverNode } from '../../tree/nodes.js'
import { childrenOf, type Visitor } from '../../tree/visit.js'
import { type Plan, planOf } from './plan.js'

/** The nodes that have a child whose failure is not the run's. Each gives its other children. */
const FAILING_PARTS: Partial<Visitor<(Node | undefined)[]>> = {
  undoable: ({ body }) => [body],
  background: () => [],
  afterSuccess: () => [],
  job: ({ continueFrom, body }) => (continueFrom === undefined ? [] : [body]),
  wait: ({ onTimeout }) => [onTimeout],
}

/** The reasons with which an action can fail, by code: its own, and those of its steps that nothing recovers. */
export function reasonsIn(root: InteractorNode): Map<string, Reason[]> {
  const found = new Set<Reason>()
  const entered = new Map<Plan, string[][]>()
  const places: [node: Node, recovered: string[]][] = [[root, []]]

  const enter = (plan: Plan, recovered: string[]): void => {
    const earlier = entered.get(plan) ?? []
    // This also ends a recursion, in which the recovered codes can only grow.
    const addsNothing = earlier.some((codes) => codes.every((code) => recovered.includes(code)))
    if (addsNothing) return
    entered.set(plan, [...earlier, recovered])
    for (const reason of plan.reasons?.values() ?? []) if (!recovered.includes(reason.code)) found.add(reason)
    places.push([plan.body, recovered])
  }

  for (const [node, recovered] of places) {
    if (node.kind === 'interactor') enter(planOf(node), recovered)
    else if (node.kind === 'recover') places.push(...placesInRecover(node, recovered))
    else for (const part of failingPartsOf(node)) if (part) places.push([part, recovered])
  }
  return byCode(found)
}

function placesInRecover({ on, body, with: fallback }: RecoverNode, recovered: string[]): [Node, string[]][] {
  const places: [Node, string[]][] = []
  if (on) places.push([body, [...recovered, ...on.filter((one) => typeof one === 'string')]])
  if (fallback) places.push([fallback, recovered])
  return places
}

function failingPartsOf(node: Node): (Node | undefined)[] {
  const partsOf = FAILING_PARTS[node.kind] as ((node: Node) => (Node | undefined)[]) | undefined
  return (partsOf ?? childrenOf)(node)
}

function byCode(reasons: Iterable<Reason>): Map<string, Reason[]> {
  const codes = new Map<string, Reason[]>()
  for (const reason of reasons) if (!codes.get(reason.code)?.push(reason)) codes.set(reason.code, [reason])
  return codes
}
