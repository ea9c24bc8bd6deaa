import type { Scope } from '../../interpreter/ports/durable.js'

/** The scopes from this one up to `base`, which is left out. */
export function scopesUpTo(base: Scope, scope: Scope): Scope[] {
  const scopes: Scope[] = []
  for (let at: Scope | undefined = scope; at && at !== base; at = at.parent) scopes.push(at)
  return scopes
}
