import type { Effect, Scope } from '../../interpreter/ports/durable.js'

/** The scopes from this one up to `base`, which is left out. */
export function scopesUpTo(base: Scope, scope: Scope): Scope[] {
  const scopes: Scope[] = []
  for (let at: Scope | undefined = scope; at && at !== base; at = at.parent) scopes.push(at)
  return scopes
}

/** The steps with a rollback that are under way around a scope, innermost first. */
export function effectsAround(scope: Scope): Effect[] {
  const effects: Effect[] = []
  for (let { effect } = scope.inherited; effect; effect = effect.outer) effects.push(effect)
  return effects
}

/** The scopes of the attempts of each `retry` around a scope, innermost first. The cursor of each is its number. */
export function attemptsAround(base: Scope, scope: Scope): Scope[] {
  return scopesUpTo(base, scope).filter(({ node }) => node?.kind === 'retry')
}
