import type { Node } from '../../tree/nodes.js'
import type { Scope } from '../state/scope.js'
import { type Address, choicesIn, handlersIn, type Member, segment } from './address.js'

/** The scope's node. A class stands for its own chain. */
export function holderOf({ node, invocation }: Scope): Node | undefined {
  return node?.kind === 'interactor' ? invocation?.plan.body : node
}

/** Whether the scope is that of a handler, a rollback or a reminder, which runs beside the steps. */
export function isAside({ node }: Scope): boolean {
  return node?.kind === 'step' || node?.kind === 'function' || node?.kind === 'method'
}

/** Whether the scope is that of a step of a `parallel`, or of an item of a concurrent loop. */
export function isArm({ node }: Scope): boolean {
  return node?.kind === 'each' ? node.concurrency > 1 : node?.kind === 'parallel'
}

/** The steps from the root class down to a scope, each with the scope that holds it. */
export function lineOf(scope: Scope): [member: Member, holder: Scope][] {
  const path: [member: Member, holder: Scope][] = []
  // A handler is not inside the step that the cursor is on.
  let isBeside = false
  for (let at: Scope | undefined = scope; at; at = at.parent) {
    const { node, cursor } = at
    if (!node) continue
    const member = isAside(at)
      ? (node as Member)
      : isLoop(node)
        ? node.body
        : !isBeside && choicesIn(holderOf(at))[cursor]
    if (member) path.push([member, at])
    isBeside = isAside(at)
  }
  return path.reverse()
}

export function addressOf(scope: Scope): Address {
  const line = lineOf(scope)
  const labels = scope.run.labels?.(line)
  return line.map(([member, at], depth) => {
    const { name, label = labelOf(member, at) } = labels?.[depth] ?? { name: member.name }
    return segment(name, label, isLoop(at.node) ? at.cursor : undefined)
  })
}

function isLoop(node: Node | undefined): node is Extract<Node, { kind: 'each' | 'repeat' }> {
  return node?.kind === 'each' || node?.kind === 'repeat'
}

function labelOf(member: Member, at: Scope): number {
  const nthIn = (all: readonly (Member | undefined)[]): number =>
    Math.max(all.filter((other) => other?.name === member.name).indexOf(member), 0)
  // It stands beside the steps of the class that it replaces, and one of those may have its name.
  if (at.node?.kind === 'recover') return -1
  return isAside(at) ? -1 - nthIn(handlersIn(holderOf(at.parent as Scope))) : nthIn(choicesIn(holderOf(at)))
}
