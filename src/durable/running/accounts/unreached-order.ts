import { addressOf, isArm, isAside, type Scope } from '../../../interpreter/ports/durable.js'
import type { EffectEntry } from '../../format/entries.js'
import { isBeside, isWithin } from '../../positions/addresses.js'
import { scopesUpTo } from '../../positions/scopes.js'
import type { SavedRun } from '../saved/saved-run.js'

// Steps roll back last first, also when several passes have each come to some of them.

/** The order in which to roll back. A step that a later pass repeated finished last, but others were built on it. */
export function lastFirst({ journal, outline }: SavedRun, effects: readonly EffectEntry[]): EffectEntry[] {
  const hasRepeats = effects.some((effect) => journal.hasFinishedTwice(effect))
  if (!hasRepeats) return effects.toReversed()
  const ranked = effects.map((effect) => ({ effect, ranks: outline.ranksOf(effect.address) }))
  return ranked
    .sort((one, other) => compareEnds(one.ranks, other.ranks))
    .map(({ effect }) => effect)
    .reverse()
}

/** A step ends after the steps in it. */
function compareEnds(one: readonly number[], other: readonly number[]): number {
  const differs = one.findIndex((rank, index) => index < other.length && rank !== other[index])
  return differs < 0 ? other.length - one.length : (one[differs] as number) - (other[differs] as number)
}

/** Makes a test for what is in line with a scope: not in another handler, and not in an arm that runs beside it. */
export function isInLineWith(base: Scope, scope: Scope): (effect: EffectEntry) => boolean {
  const around = scopesUpTo(base, scope)
  const line = addressOf(around.find(isAside) ?? base)
  const isInLine = isWithin(line)
  const arms = around.filter(isArm).map((arm) => {
    const address = addressOf(arm)
    return { isInGroup: isWithin(address.slice(0, -1)), isInArm: isWithin(address) }
  })
  return (effect) =>
    isInLine(effect) &&
    !isBeside(effect.address, line.length) &&
    arms.every(({ isInGroup, isInArm }) => isInArm(effect) || !isInGroup(effect))
}
