export const LEASE = 1000

export const REASONS = ['no_funds', 'sold_out']

/** Between the attempts of a node. The longest outlasts the start of another worker. */
export const delayOf = ({ id }) => (id % 4 === 0 ? 700 : (id % 3) * 20)

export function childrenOf({ steps, body, otherwise, onTimeout, witness, handlers }) {
  const children = steps ? [...steps] : []
  for (const child of [body, otherwise, onTimeout, witness]) if (child) children.push(child)
  if (handlers) for (const { step } of handlers) children.push(step)
  return children
}

export function nodesOf(node, found = []) {
  found.push(node)
  for (const child of childrenOf(node)) nodesOf(child, found)
  return found
}

/** An isolate would keep from its steps the keys that a feature uses. */
export function nodesOutsideIsolates(node) {
  return node.isIsolated ? [] : [node, ...childrenOf(node).flatMap(nodesOutsideIsolates)]
}

/** Whether it is a step with no part to play in the flow but its own. */
export function isPlainStep({ kind, role, keeps, vice, at }) {
  return kind === 'step' && !role && !keeps && vice !== 'kill' && !at.handler
}
