import type { CodeNode, Definition, Node, StepNode } from '../../tree/nodes.js'
import type { KeyMoves } from './key-moves.js'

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

/** The steps from the root class down to one, each with the class that it is in. */
export type Line = readonly (readonly [
  member: Member,
  within: { readonly invocation?: { readonly plan: Definition } },
])[]

/** A stored run's own names and labels for a line of steps, which stay the same whatever a deployment does to those. */
export type Labels = (line: Line) => readonly (Omit<Segment, 'round'> & { readonly moves?: KeyMoves })[]

/** The steps that a cursor in this node picks from. */
export function choicesIn(holder: Node | undefined): readonly (StepNode | undefined)[] {
  if (holder?.kind === 'chain') return holder.steps
  if (holder?.kind === 'parallel' || holder?.kind === 'switch') return holder.arms
  if (holder?.kind === 'branch') return [holder.body, holder.otherwise]
  if (holder?.kind === 'recover') return [undefined, holder.with]
  return holder?.kind === 'wait' ? [holder.onTimeout] : []
}

export function handlersIn(holder: Node | undefined): readonly (Member | undefined)[] {
  if (holder?.kind !== 'chain') return []
  const options = holder.steps.flatMap(({ onFailure, onCancel, onTerminate }) => [onFailure, onCancel, onTerminate])
  return [...holder.failures, ...options, ...holder.rescues.map(({ handler }) => handler)]
}

export function segment(name: string, label: number, round?: number): Segment {
  return { name, label: label || undefined, round }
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

/** How often each step of an address has been rolled back. Zeros at the end are left out. */
export type Generations = readonly number[]

/** Names one go at a step. Two goes with one id use the same keys. */
export function idOf(address: Address, generations: Generations = []): string {
  return addressText(address) + String(generations)
}
