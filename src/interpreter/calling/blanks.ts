import { withoutBlanks } from '../../context/blanks.js'
import { parseBy } from '../../context/parses.js'
import type { DeclaredGroup } from '../../contract/declaration.js'
import type { Keys, Strays } from '../../contract/strays.js'
import type { Plan } from '../setup/plan.js'
import type { Scope } from '../state/scope.js'
import { acceptInput } from './verdicts.js'

/** `blank: 'missing'`, which comes before the defaults and the contracts. */
export function dropBlanks(scope: Scope, { entry }: Plan): void {
  for (const declaration of entry) {
    const { key, blank, schema, group } = declaration
    if (!blank) continue
    const slot = scope.values.find(key)
    // A schema's own output is not to be parsed again, so what counts is what that schema was given.
    const parse = parseBy(slot, schema ?? group?.schema)
    const given = parse ? parse.input : slot?.value
    const filled = withoutBlanks(given)
    if (!Object.is(filled, given)) acceptInput(scope, declaration, slot, filled)
  }
}

/** The strays as an object schema is to see them, since it may make one of its keys from one. */
export function straysFor({ members }: DeclaredGroup, strays: Strays): Strays {
  return members[0]?.blank ? { ...strays, params: withoutBlanks(strays.params) as Keys } : strays
}
