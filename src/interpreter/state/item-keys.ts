import type { EachNode, IsolateNode } from '../../tree/nodes.js'
import type { Scope } from './scope.js'

/** What one item of a concurrent loop has done with keys that were missing. Its other new keys are scratch. */
export class ItemKeys {
  /** It read these before it wrote them, so in turn it would have built on another item's value. */
  readonly updated = new Set<string>()
  /** The defaults that `mutate` declarations gave. */
  readonly defaults = new Map<string, unknown>()
}

export function noteUpdate(scope: Scope, key: string): void {
  forEachItem(scope, key, (item, outerKey) => item.updated.add(outerKey))
}

export function noteDefault(scope: Scope, key: string, value: unknown): void {
  forEachItem(scope, key, (item, outerKey) => item.defaults.set(outerKey, value))
}

/** Goes out through the concurrent loops around a scope, for as long as the key is shared with what lies outside. */
function forEachItem(scope: Scope, innerKey: string, note: (item: ItemKeys, key: string) => void): void {
  let key: string | undefined = innerKey
  for (let at: Scope | undefined = scope; at?.inherited.item && key !== undefined; at = at.parent) {
    const { node, inherited } = at
    if (node?.kind === 'isolate') key = keyOutside(node, key)
    else if (node?.kind === 'each' && staysInItem(node, key)) key = undefined
    else if (inherited.item && inherited.item !== at.parent?.inherited.item) note(inherited.item, key)
  }
}

function keyOutside({ receive, provide }: IsolateNode, key: string): string | undefined {
  const from = receive.find(([inner]) => inner === key)?.[1]
  return provide.some(([inner, outer]) => inner === key && outer === from) ? from : undefined
}

export function staysInItem({ as, collect }: EachNode, key: string): boolean {
  return key === as || collect.some(([inner]) => inner === key)
}
