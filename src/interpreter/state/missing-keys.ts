import type { EachNode, IsolateNode } from '../../tree/nodes.js'
import type { Scope } from './scope.js'

/**
 * What a fork has done with keys that were missing. When forks run side by side, that tells an update, of which one would
 * be lost, from a key that is only scratch. A cache keeps it, to say the same for a hit.
 */
export class MissingKeys {
  /** It read these before it wrote them, so in turn it would have built on another fork's value. */
  readonly updated = new Set<string>()
  /** The defaults that `mutate` declarations gave. */
  readonly defaults = new Map<string, unknown>()

  isLeftAtDefault(key: string, value: unknown): boolean {
    return this.defaults.has(key) && Object.is(this.defaults.get(key), value)
  }

  buildsOn(key: string): boolean {
    return this.updated.has(key) || this.defaults.has(key)
  }
}

/** Starts such an account for a fork. */
export function watchMissing(fork: Scope): MissingKeys {
  const missing = new MissingKeys()
  fork.inherited = { ...fork.inherited, missing }
  return missing
}

export function noteUpdate(scope: Scope, key: string): void {
  forEachFork(scope, key, (missing, outerKey) => missing.updated.add(outerKey))
}

export function noteDefault(scope: Scope, key: string, value: unknown): void {
  forEachFork(scope, key, (missing, outerKey) => missing.defaults.set(outerKey, value))
}

/** Goes out through the watched forks around a scope, for as long as the key is shared with what lies outside. */
function forEachFork(scope: Scope, innerKey: string, note: (missing: MissingKeys, key: string) => void): void {
  let key: string | undefined = innerKey
  for (let at: Scope | undefined = scope; at?.inherited.missing && key !== undefined; at = at.parent) {
    const { node, inherited } = at
    if (node?.kind === 'isolate') key = keyOutside(node, key)
    else if (node?.kind === 'params' && at.values.privateKeys?.has(key)) key = undefined
    else if (node?.kind === 'each' && staysInItem(node, key)) key = undefined
    else if (inherited.missing && inherited.missing !== at.parent?.inherited.missing) note(inherited.missing, key)
  }
}

function keyOutside({ receive, provide }: IsolateNode, key: string): string | undefined {
  const from = receive.find(([inner]) => inner === key)?.[1]
  return provide.some(([inner, outer]) => inner === key && outer === from) ? from : undefined
}

export function staysInItem({ as, collect, isIsolated }: EachNode, key: string): boolean {
  return isIsolated || key === as || collect.some(([inner]) => inner === key)
}
