import { type Member, planOf } from '../../interpreter/ports/durable.js'
import type { InteractorNode, Node, StepNode } from '../../tree/nodes.js'
import type { Behind } from '../format/entries.js'

/** The nodes that options put around a step's code. */
const OPTIONS: readonly Node['kind'][] = [
  'timeout',
  'retry',
  'cache',
  'capture',
  'undoable',
  'recover',
  'isolate',
  'params',
]

/** The nodes that run their steps once at most. A loop is not one: its rounds must not take over a single key. */
const CHAINS: readonly Node['kind'][] = ['chain', 'branch', 'around', 'job', 'afterSuccess']

/** How one run reads a flow: with the call's stand-ins, and with the names that the run uses for its classes. */
export interface Reading {
  resolve(node: Node): Node
  nameOf(interactor: InteractorNode): string
}

/** What the keys of a step are made from. `above` is the step that it is in, and `holder` the node right above it. */
export function behindOf(member: Member, above: Node, holder: Node | undefined, { resolve, nameOf }: Reading): Behind {
  let node = resolve(member.kind === 'step' ? member.body : member)
  while (OPTIONS.includes(node.kind) && 'body' in node) node = resolve(node.body)
  const body = node.kind === 'interactor' ? planOf(node).body : node
  return {
    code: body.kind === 'function' || body.kind === 'method' ? body.name : undefined,
    isChain: CHAINS.includes(body.kind) || undefined,
    undoneBy: node.kind === 'interactor' && 'rollback' in planOf(node).create.prototype ? nameOf(node) : undefined,
    role: roleUnder(above, holder),
  }
}

function roleUnder(above: Node, holder: Node | undefined): Behind['role'] {
  if (holder?.kind === 'undoable') return 'rollback'
  if (holder?.kind === 'recover') return 'fallback'
  return above.kind === 'step' && isNamedLoop(above) && holder === above.body ? 'body' : undefined
}

/** Only a loop with a `name` keeps its keys when its body changes. Without one, a new body counts as a new step. */
function isNamedLoop({ name, body: loop }: StepNode): boolean {
  if (loop.kind === 'each') return name !== `each ${loop.key}`
  return loop.kind === 'repeat' && name !== `repeat ${loop.body.name}`
}
