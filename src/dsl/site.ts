import { checkKey } from '../contract/declaration.js'
import { DefinitionError } from '../shared/errors.js'
import type { ChainNode, Node } from '../tree/nodes.js'
import { isPause, nodesOf, putsOff } from '../tree/visit.js'
import { ACTION, ownActions, type PlainClass, TRAITS } from './classes.js'
import type { ClassCheck, Recipe } from './recipe.js'

/** The place where a verb is written. */
export interface Site {
  readonly owner: PlainClass
  /** The chain up to this verb. */
  readonly recipe: Recipe | undefined
  /** As in `Checkout, .then()`. */
  readonly where: string
  /** The names of all verbs. */
  readonly verbs: readonly string[]
  /** Builds a `(chain) => chain.then(…)` that the verb was given. */
  readonly block: (block: unknown) => ChainNode
  /** The checks that wait for the class whose action the chain becomes; see `demand`. */
  readonly later: ClassCheck[]
}

/**
 * Checks something of the class. In `super.perform.then(…)` that is still the parent, so a check that fails there is made
 * again when the subclass is known.
 */
export function demand(site: Site, check: ClassCheck): void {
  try {
    check(site.owner)
  } catch (error) {
    if (!extendsAction(site)) throw error
    site.later.push(check)
  }
}

function extendsAction({ owner, recipe }: Site): boolean {
  const assigned = new Set(ownActions(owner).map(([, action]) => Reflect.get(action[ACTION], 'recipe')))
  for (let link = recipe; link; link = link.previous ?? link.around) if (assigned.has(link)) return true
  // An action may have no step yet.
  return assigned.has(undefined)
}

export function refuse({ where }: Site, code: string, problem: string): never {
  throw new DefinitionError(code, `${where}: ${problem}`)
}

/** The site of one option. */
export function within(site: Site, option: string): Site {
  return { ...site, where: `${site.where}, \`${option}\`` }
}

/** A key that the chain itself writes. */
export function writableKey(site: Site, key: string): string {
  demand(site, (owner) => {
    if (owner[TRAITS].declarations?.get(key)?.mode !== 'receive') return
    refuse(site, 'bad_key', `the class only receives \`${key}\`. Declare .mutate('${key}'), or use another key.`)
  })
  return checkKey(site.where, key)
}

/** Returns the node, unless a run could be saved in it: `place` holds something that no store can keep. */
export function refusePauses<Checked extends Node>(
  site: Site,
  root: Checked,
  place: string,
  isRefused = isPause,
): Checked {
  const found = nodesOf(root, (interactor) => !interactor.isEarly).find(isRefused)
  if (found) refuse(site, 'misplaced_wait', `a ${found.kind} cannot be inside ${place}. Move it before or after.`)
  return root
}

/** For a step that runs beside the run's own: it can neither pause the run, nor wait for its success. */
export function besideTheRun<Checked extends Node>(site: Site, root: Checked, place: string): Checked {
  return refusePutOff(site, refusePauses(site, root, place), place)
}

export function refusePutOff<Checked extends Node>(site: Site, root: Checked, place: string): Checked {
  if (!putsOff(root)) return root
  refuse(site, 'misplaced_after_success', `an .afterSuccess() inside ${place} would never run. Use .then() there.`)
}
