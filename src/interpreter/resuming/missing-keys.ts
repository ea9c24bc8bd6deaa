import { noteDefault, noteUpdate } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'

// A step that is replayed reads nothing, so what it did with missing keys is saved with its result. Without that, two
// arms that update one such key would no longer conflict.

/** How much the nearest watched fork had noted. */
export interface MissingCounts {
  readonly updated: number
  readonly defaults: number
}

/** By the names that the keys have in that fork. */
export interface MissingUse {
  readonly updated: readonly string[]
  readonly defaults: readonly (readonly [key: string, value: unknown])[]
}

export function countMissing({ inherited: { missing } }: Scope): MissingCounts | undefined {
  return missing && { updated: missing.updated.size, defaults: missing.defaults.size }
}

export function missingSince({ inherited: { missing } }: Scope, before: MissingCounts): MissingUse | undefined {
  if (!missing) return undefined
  const updated = [...missing.updated].slice(before.updated)
  const defaults = [...missing.defaults].slice(before.defaults)
  return updated.length + defaults.length > 0 ? { updated, defaults } : undefined
}

export function restoreMissing(scope: Scope, { updated, defaults }: MissingUse): void {
  const fork = scope.closest(({ inherited, parent }) => inherited.missing !== parent?.inherited.missing)
  if (!fork) return
  for (const key of updated) noteUpdate(fork, key)
  for (const [key, value] of defaults) noteDefault(fork, key, value)
}
