import { Random } from '../../simulation/random.js'
import { existsIn, PROVOKED_BY, withNeeds } from './features.js'
import { STORED_VERBS, VERBS } from './vocabulary.js'

/** The choices of one scenario. The features in `focus` are made likely, and those that `version` lacks never come up. */
export function oddsFor({ seed, focus, version }) {
  const random = new Random(seed)
  const pick = (list) => random.pick(list)
  const chance = (odds) => random.chance(odds)
  const exists = (feature) => existsIn(version, feature)
  const favoured = focus.flatMap(withNeeds)
  const damping = focus.length > 0 ? 0.4 : 1
  // An option of an option needs much else to go right.
  const oddsIfFavoured = (feature) => (feature.includes('.') ? 0.9 : 0.65)
  const wants = (feature, usually) =>
    exists(feature) && chance(favoured.includes(feature) ? oddsIfFavoured(feature) : usually * damping)
  const some = (least, most, make) => Array.from({ length: random.between(least, most) }, make)
  const verbs = [...new Set([...VERBS, ...STORED_VERBS])].filter(exists)
  const provoking = favoured.flatMap((feature) => PROVOKED_BY[feature] ?? [])
  const wantedVerbs = favoured.filter((verb) => [...verbs, 'stop'].includes(verb))
  // Only arms that run side by side can end in two ways at once.
  const needsTwoEndings = new Set(provoking).size > 1 && provoking.some((one) => ['cancel', 'terminate'].includes(one))
  if (needsTwoEndings) wantedVerbs.push('parallel', 'then')

  return { random, pick, chance, exists, favoured, wants, some, verbs, provoking, wantedVerbs, needsTwoEndings }
}
