import { noteDefault, noteUpdate } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'

// A step that is replayed reads nothing, so what it did with missing keys is saved with its result. Without that, two
// arms that update one such key would no longer conflict.

/** By the names that the keys have in that fork. */
interface MissingUse {
  readonly updated: readonly string[]
  readonly defaults: readonly (readonly [key: string, value: unknown])[]
}

/** Returns a function that gives what has been noted since, as data to save. There is none outside a watched fork. */
export function watchMissing(scope: Scope): (() => MissingUse | undefined) | undefined {
  const { missing } = scope.inherited
  return missing && missingSince.bind(undefined, scope, missing.updated.size, missing.defaults.size)
}

function missingSince(
  { inherited: { missing } }: Scope,
  oldUpdates: number,
  oldDefaults: number,
): MissingUse | undefined {
  if (!missing) return undefined
  const updated = [...missing.updated].slice(oldUpdates)
  const defaults = [...missing.defaults].slice(oldDefaults)
  return updated.length + defaults.length > 0 ? { updated, defaults } : undefined
}

/** Notes again what `watchMissing` gave in an earlier pass. */
export function restoreMissing(scope: Scope, saved: unknown): void {
  const { updated, defaults } = saved as MissingUse
  const fork = scope.closest(({ inherited, parent }) => inherited.missing !== parent?.inherited.missing)
  if (!fork) return
  for (const key of updated) noteUpdate(fork, key)
  for (const [key, value] of defaults) noteDefault(fork, key, value)
}
