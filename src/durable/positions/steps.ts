import { type KeyMoves, type Member, membersOf, type RunOptions } from '../../interpreter/ports/durable.js'
import type { InteractorNode, Node, StepNode } from '../../tree/nodes.js'
import { isDurable, isPause, nodesOf } from '../../tree/visit.js'
import type { Behind, SavedStep } from '../format/entries.js'
import { behindOf, type Reading } from './behind-steps.js'
import { idOfAction, idOfStep } from './class-ids.js'

/** The nodes from one down to another. An interactor stands for its own chain too. */
export type Route = readonly Node[]

export const SHAPES = { plain: 0, hasEffect: 1, hasPause: 2 } as const

/** A step of a flow, of today's or of one that a run was saved with. */
export interface Step {
  readonly name: string
  readonly label: number
  /** If it is named after a class that has a `uniqueId`: the name that it would have by that id. */
  readonly id?: string
  /** A hash of its code. */
  readonly source: string
  readonly shape: number
  readonly behind: Behind
  /** Set once a deployment has put other code behind it, or behind its rollback. */
  moves?: KeyMoves
  /** The steps right below it. A class that runs itself makes a cycle. */
  below: Group
  /** From the node above to this step. Only a step of today's flow has one. */
  readonly route?: Route
  /** Set if a deployment has removed the step. It names the last pause before it. */
  readonly gone?: string
  /** It may be one of the old steps of its name, and there is no telling which. */
  readonly isAmbiguous?: boolean
}

export type Group = readonly Step[]

export function memberOf({ route }: Step): Member | undefined {
  return route?.at(-1) as Member | undefined
}

export function resolver(replace: RunOptions['replace']): (node: Node) => Node {
  return (node) => (node.kind === 'interactor' && replace ? replace.nodeFor(node) : node)
}

/** The steps of today's flow, with the labels that they have when no deployment has moved them. */
export function stepsOf(root: InteractorNode, reading: Reading): Group {
  const top: Step[] = []
  const groups = new Map<Node, Step[]>([[root, top]])
  const ids = new Map<Node, string | undefined>()
  for (const [node, group] of groups) {
    for (const { route, member, label } of membersOf(node.kind === 'step' ? node.body : node, reading.resolve)) {
      const body = member.kind === 'step' ? member.body : member
      const below = groups.get(member) ?? []
      groups.set(member, below)
      // A rollback has the name of its step.
      const id = label < 0 && node.kind === 'step' && node.name === member.name ? ids.get(node) : idOfStep(member)
      ids.set(member, id)
      const behind = behindOf(member, node, route.at(-2), reading)
      group.push({ name: member.name, label, id, ...describe(body), behind, below, route })
    }
  }
  return top
}

function describe(body: Node): Pick<Step, 'source' | 'shape'> {
  const nodes = nodesOf(body)
  const code = nodes.flatMap((node) => {
    if (node.kind === 'function') return String(node.run)
    if (node.kind === 'interactor') return idOfAction(node) ?? node.name
    return node.kind === 'method' ? node.name : isDurable(node) ? node.kind : []
  })
  const shape = nodes.some(leadsToPause) ? SHAPES.hasPause : canBePlace(body) ? SHAPES.hasEffect : SHAPES.plain
  return { source: hash(String(code.sort())), shape }
}

const pausing = new WeakMap<Node, boolean>()

function leadsToPause(node: Node): boolean {
  if (node.kind !== 'interactor') return isPause(node)
  if (!pausing.has(node)) pausing.set(node, nodesOf(node, () => true).some(isPause))
  return pausing.get(node) as boolean
}

/** Whether a position, a rollback or a job can be in it. */
export function canBePlace(body: StepNode['body']): boolean {
  return nodesOf(body).some((node) => node.kind === 'interactor' || node.kind === 'undoable' || isDurable(node))
}

/** FNV-1a. */
export function hash(text: string, seed = 0x811c9dc5): string {
  let hash = seed
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x1000193)
  return (hash >>> 0).toString(36)
}

export function printSteps(top: Group): SavedStep[][] {
  const indexes = new Map<Group, number>([[top, 0]])
  const groups: SavedStep[][] = []
  for (const group of indexes.keys()) {
    groups.push(
      group.map(({ name, label, source, shape, below, gone, id, behind, moves }): SavedStep => {
        if (below.length > 0 && !indexes.has(below)) indexes.set(below, indexes.size)
        const saved = [name, label, source, shape, indexes.get(below) ?? 0] as const
        const more = { gone, id, ...behind, moves }
        return Object.values(more).some((fact) => fact !== undefined) ? [...saved, more] : saved
      }),
    )
  }
  return groups
}

export function readSteps(saved: readonly (readonly SavedStep[])[]): Group {
  const groups = saved.map((): Step[] => [])
  for (const [index, group] of saved.entries()) {
    for (const [name, label, source, shape, below, more = {}] of group) {
      const { gone, id, moves, ...behind } = more
      const steps = (below > 0 && groups[below]) || []
      groups[index]?.push({ name, label, source, shape, below: steps, gone, id, behind, moves })
    }
  }
  return groups[0] ?? []
}
