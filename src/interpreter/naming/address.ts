import type { CodeNode, Node, StepNode } from '../../tree/nodes.js'
import type { Scope } from '../state/scope.js'

/** A step, or a handler that is bare code. */
export type Member = StepNode | CodeNode

/** One step of an address. */
export interface Segment {
  readonly name: string
  /** Tells it from the steps of that name beside it. It is left out for 0, and is negative for a handler or rollback. */
  readonly label?: number
  /** For the body of a loop. */
  readonly round?: number
}

/** The steps from the root class down to one. It names a step of a run in every process. */
export type Address = readonly Segment[]

/** A stored run's own labels for a line of steps, which stay the same when a deployment moves the steps. */
export type Labels = (members: readonly Member[]) => readonly (number | undefined)[]

/** The steps that a cursor in this node picks from. */
export function choicesIn(holder: Node | undefined): readonly (StepNode | undefined)[] {
  if (holder?.kind === 'chain') return holder.steps
  if (holder?.kind === 'parallel') return holder.arms
  if (holder?.kind === 'branch') return [holder.body, holder.otherwise]
  return holder?.kind === 'wait' ? [holder.onTimeout] : []
}

export function handlersIn(holder: Node | undefined): readonly (Member | undefined)[] {
  if (holder?.kind !== 'chain') return []
  const options = holder.steps.flatMap(({ onFailure, onCancel, onTerminate }) => [onFailure, onCancel, onTerminate])
  return [...holder.failures, ...options, ...holder.rescues.map(({ handler }) => handler)]
}

/** The scope's node. A class stands for its own chain. */
export function holderOf({ node, invocation }: Scope): Node | undefined {
  return node?.kind === 'interactor' ? invocation?.plan.body : node
}

/** Whether the scope is that of a handler, a rollback or a reminder, which runs beside the steps. */
export function isAside({ node }: Scope): boolean {
  return node?.kind === 'step' || node?.kind === 'function' || node?.kind === 'method'
}

export function addressOf(scope: Scope): Address {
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
    if (member) path.unshift([member, at])
    isBeside = isAside(at)
  }
  const labels = scope.run.labels?.(path.map(([member]) => member))
  return path.map(([member, at], depth) =>
    segment(member.name, labels?.[depth] ?? labelOf(member, at), isLoop(at.node) ? at.cursor : undefined),
  )
}

export function segment(name: string, label: number, round?: number): Segment {
  return { name, label: label || undefined, round }
}

function isLoop(node: Node | undefined): node is Extract<Node, { kind: 'each' | 'repeat' }> {
  return node?.kind === 'each' || node?.kind === 'repeat'
}

function labelOf(member: Member, at: Scope): number {
  const nthIn = (all: readonly (Member | undefined)[]): number =>
    Math.max(all.filter((other) => other?.name === member.name).indexOf(member), 0)
  return isAside(at) ? -1 - nthIn(handlersIn(holderOf(at.parent as Scope))) : nthIn(choicesIn(holderOf(at)))
}

/** The text of an address starts with the text of each address around it. */
export function addressText(address: Address): string {
  return address.map(({ name, label = 0, round = '' }) => `${JSON.stringify(name)}${label}:${round}/`).join('')
}

/** For people, as in `Order > each lines > Charge[2]`. A branch has the name of its arm, which is given once. */
export function pathOf(root: string, address: Address): string {
  const names = address.map(({ name, round }) => (round === undefined ? name : `${name}[${round}]`))
  return [root, ...names.filter((name, depth) => name !== names[depth - 1])].join(' > ')
}
