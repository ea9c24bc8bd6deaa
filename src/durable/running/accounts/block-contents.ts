import { planOf, rulesOf } from '../../../interpreter/ports/durable.js'
import type { AroundNode, InteractorNode, Node } from '../../../tree/nodes.js'
import { childrenOf, nodesOf } from '../../../tree/visit.js'

// Nothing of an open block is saved, so only its code can tell what a go that was cut short may have done.

const known = new WeakMap<Node, boolean>()
const counts = new WeakMap<Node, number>()

export function holdsRollbacks(top: Node): boolean {
  if (!known.has(top)) known.set(top, nodesOf(top, () => true).some(hasRollback))
  return known.get(top) as boolean
}

function hasRollback(node: Node): boolean {
  return node.kind === 'interactor' ? 'rollback' in planOf(node).create.prototype : node.kind === 'undoable'
}

/** How many steps with a rollback a block has, on all the ways through it. It is `Infinity` if the code does not say. */
export function countEffects(block: AroundNode): number {
  if (!counts.has(block)) counts.set(block, count(block, [], false))
  return counts.get(block) as number
}

/** `classes` are the bodies of those that the node is in. `hasOption` says that an option replaces its class's rollback. */
function count(node: Node, classes: readonly Node[], hasOption: boolean): number {
  if (!holdsRollbacks(node)) return 0
  if (hasUnknownRounds(node)) return Infinity
  if (node.kind === 'undoable') return 1 + count(node.body, classes, node.wrapsClass)
  if (node.kind === 'interactor') return Number(hasRollback(node) && !hasOption) + countInClass(node, classes)
  const once = childrenOf(node).reduce((sum, child) => sum + count(child, classes, hasOption), 0)
  return node.kind === 'repeat' ? node.times * once : once
}

function countInClass(node: InteractorNode, classes: readonly Node[]): number {
  const { body } = planOf(node)
  const runsItself = classes.includes(body)
  return runsItself ? Infinity : count(body, [...classes, body], false)
}

/** A node that takes a stop can also roll a step back and go on to a commit, which spends that step's keys. */
function hasUnknownRounds(node: Node): boolean {
  if (node.kind === 'repeat') return node.until !== undefined
  return node.kind === 'each' || rulesOf(node).takes !== undefined
}
