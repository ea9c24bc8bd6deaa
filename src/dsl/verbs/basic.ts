import { checkKey } from '../../contract/declaration.js'
import { checkOptions } from '../../shared/options.js'
import { type EndNode, node } from '../../tree/nodes.js'
import { append, type Edit } from '../recipe.js'
import { refuse, type Site } from '../site.js'
import { STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { named, toStep } from '../steps.js'

/** `.then`. A module that exports that name is thenable, and hangs whatever imports it dynamically. */
export function thenStep(site: Site, step: unknown, options: StepOptions = {}): Edit {
  if (typeof options === 'function')
    refuse(site, 'bad_argument', 'it takes one step, and then its options. Give each step a .then() of its own.')
  checkOptions(site.where, options, STEP_OPTIONS)
  return append(toStep(site, step, options))
}

export function provide(site: Site, ...keys: unknown[]): Edit {
  const picked = keys.map((key) => checkKey(site.where, key))
  return (parts) => {
    parts.picked = picked
  }
}

/** `.fail`, `.cancel`, `.terminate` or `.succeed`. */
export function ending(verb: EndNode['verb']): (site: Site, message?: unknown) => Edit {
  return (site, message) => {
    if (message !== undefined && (verb !== 'fail' || typeof message !== 'string')) {
      refuse(site, 'bad_argument', verb === 'fail' ? 'the message must be a string.' : 'it takes no arguments.')
    }
    return append(named(site, verb, node({ kind: 'end', verb, message })))
  }
}
