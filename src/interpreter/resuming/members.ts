import type { Node } from '../../tree/nodes.js'
import { childrenOf } from '../../tree/visit.js'
import { choicesIn, handlersIn, type Member } from '../naming/address.js'

interface LabelledMember {
  readonly member: Member
  /** The nodes from the one that was searched down to the member. */
  readonly route: readonly Node[]
  readonly label: number
}

/** The steps and handlers right below a node, with the labels that they have when no deployment has moved them. */
export function membersOf(node: Node, resolve: (node: Node) => Node): LabelledMember[] {
  const members = membersBelow(node, resolve, [])
  const labels = labelsOf(members)
  return members.map(({ member, route }) => ({ member, route, label: labels.get(member) as number }))
}

interface Found {
  readonly member: Member
  readonly route: readonly Node[]
  /** For a handler, its place among the handlers. */
  readonly rank: number | undefined
}

/** A step's handlers count as standing beside it. */
function membersBelow(start: Node, resolve: (node: Node) => Node, above: readonly Node[]): Found[] {
  const node = resolve(start)
  const holder = node.kind === 'interactor' ? node.definition().body : node
  const route = [...above, node]
  const steps = new Set<Node | undefined>(
    holder.kind === 'each' || holder.kind === 'repeat' ? [holder.body] : choicesIn(holder),
  )
  const ranks = new Map(handlersIn(holder).map((handler, rank) => [handler as Node | undefined, rank]))
  const found = (member: Node): Found => ({
    member: member as Member,
    route: [...route, member],
    rank: steps.has(member) ? undefined : (ranks.get(member) ?? Number.MAX_SAFE_INTEGER),
  })
  return childrenOf(holder).flatMap((child) => {
    if (child.kind === 'step') return [child, ...childrenOf(child).slice(1)].map(found)
    return holder.kind === 'chain' ? [found(child)] : membersBelow(child, resolve, route)
  })
}

function labelsOf(members: readonly Found[]): Map<Member, number> {
  const labels = new Map<Member, number>()
  const counts = new Map<string, number>()
  for (const { member, rank } of members.toSorted((a, b) => (a.rank ?? -1) - (b.rank ?? -1))) {
    const kind = `${rank === undefined} ${member.name}`
    const nth = counts.get(kind) ?? 0
    counts.set(kind, nth + 1)
    if (!labels.has(member)) labels.set(member, rank === undefined ? nth : -1 - nth)
  }
  return labels
}
