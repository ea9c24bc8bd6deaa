import type { CacheNode, InteractorNode, Node, UndoableNode } from './nodes.js'

/** One function for each kind of node. A new kind fails to compile until every visitor has it. */
export type Visitor<Answer, Argument = void> = {
  readonly [Kind in Node['kind']]: (node: Extract<Node, { kind: Kind }>, argument: Argument) => Answer
}

export function visit<Answer, Argument>(node: Node, visitor: Visitor<Answer, Argument>, argument: Argument): Answer {
  return (visitor[node.kind] as (node: Node, argument: Argument) => Answer)(node, argument)
}

const none = (): Node[] => []
const body = (node: { body: Node }): Node[] => [node.body]

const CHILDREN: Visitor<(Node | undefined)[]> = {
  function: none,
  method: none,
  interactor: none,
  end: none,
  isolate: body,
  capture: body,
  retry: body,
  timeout: body,
  background: body,
  afterSuccess: body,
  job: body,
  checkpoint: none,
  handoff: none,
  wait: ({ signals, timeout, onTimeout, reminder }) => [
    ...signals.map(({ when }) => when),
    typeof timeout === 'number' ? undefined : timeout,
    onTimeout,
    reminder?.run,
  ],
  undoable: (node) => [node.body, node.rollback],
  recover: (node) => [node.body, node.with],
  switch: (node) => [node.select, ...node.arms],
  params: (node) => [node.source, node.body],
  cache: (node) => [node.key, node.body],
  parallel: (node) => [...node.arms],
  each: (node) => [node.source, node.body],
  repeat: (node) => [node.body, node.until],
  around: ({ wrapper, body }) => [wrapper.kind === 'transaction' ? undefined : wrapper, body],
  step: (node) => [node.body, node.onFailure, node.onCancel, node.onTerminate],
  chain: (node) => [...node.steps, ...node.failures, ...node.rescues.map((rescue) => rescue.handler)],
  branch: (node) => [typeof node.when === 'string' ? undefined : node.when, node.body, node.otherwise],
}

/** The nodes right below one, short of the body of an interactor. */
export function childrenOf(node: Node): Node[] {
  return visit(node, CHILDREN, undefined).filter((child) => child !== undefined)
}

/** The same, without conditions, wrappers and the like: bare code is a step only as the body of another node. */
export function stepsBelow(node: Node): Node[] {
  const isCode = ({ kind }: Node): boolean => kind === 'function' || kind === 'method'
  return childrenOf(node).filter((child) => !isCode(child) || ('body' in node && child === node.body))
}

/** A node and everything below it. It goes into the interactors that `enters` picks, each once, since one may hold itself. */
export function nodesOf(root: Node, enters: (interactor: InteractorNode) => boolean = () => false): Node[] {
  const nodes = [root]
  const entered = new Set<Node>()
  for (const node of nodes) {
    const body = node.kind === 'interactor' && enters(node) && node.definition().body
    if (body && !entered.has(body)) nodes.push(body)
    if (body) entered.add(body)
    for (const child of childrenOf(node)) nodes.push(child)
  }
  return nodes
}

/** The services that a body opens transactions of, short of the interactors in it. */
export function transactedServices(body: Node): string[] {
  return nodesOf(body).flatMap((node) =>
    node.kind === 'around' && node.wrapper.kind === 'transaction' ? node.wrapper.service : [],
  )
}

export function isPause({ kind }: Node): boolean {
  return kind === 'wait' || kind === 'checkpoint'
}

export function isDurable(node: Node): boolean {
  return isPause(node) || node.kind === 'job' || node.kind === 'handoff'
}

/** Whether a step has an `.afterSuccess` for the run that it is in. A background step is a run of its own. */
export function putsOff(step: Node): boolean {
  const nodes = new Set([step])
  for (const node of nodes) {
    if (node.kind === 'afterSuccess') return true
    if (node.kind === 'interactor' && !node.isEarly) nodes.add(node.definition().body)
    if (node.kind !== 'background') for (const child of childrenOf(node)) nodes.add(child)
  }
  return false
}

/** The `cache` option of the step that has this `rollback` option. Only `as` comes between the two. */
export function cacheInside({ body }: UndoableNode): CacheNode | undefined {
  const inner = body.kind === 'capture' ? body.body : body
  return inner.kind === 'cache' ? inner : undefined
}
