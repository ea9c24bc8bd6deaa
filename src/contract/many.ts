import type { StandardSchemaV1 } from '@standard-schema/spec'
import { DefinitionError } from '../shared/errors.js'
import { isRecord } from '../shared/values.js'
import { type Check, isSchema, toCheck } from './check.js'
import { type Declarations, declare, declareEach, type Group, type Mode, toOptions } from './declaration.js'
import { keysOf, strayUseOf } from './object-schemas.js'

/** Adds what one call of `.receive`, `.mutate` or `.provide` declares: a key, an object of contracts, or an object schema. */
export function declareAll(earlier: Declarations | undefined, mode: Mode, [given, ...rest]: unknown[]): Declarations {
  if (!isSchema(given) && !isRecord(given)) return declare(earlier, mode, given as string, rest[0], rest[1] as never)
  // The options come second here. Those that are put third, as for one key, count too.
  const options = { ...toOptions(`.${mode}()`, mode, rest[1]), ...toOptions(`.${mode}()`, mode, rest[0]) }
  const group = isSchema(given) ? toGroup(mode, given) : undefined
  const keys = group ? [...group.keys] : Object.keys(given)
  const contracts = keys.map((key) => [key, group ? undefined : Reflect.get(given, key)] as const)
  return declareEach(earlier, mode, contracts, options, group)
}

function toGroup(mode: Mode, schema: StandardSchemaV1): Group {
  const keys = mode === 'receive' && keysOf(schema)
  if (keys) return { keys: new Set(keys), check: toCheck('', schema) as Check, schema, strays: strayUseOf(schema) }
  const problem =
    mode === 'receive' ? 'the keys of this schema cannot be listed' : 'only .receive() takes a whole schema'
  const advice = `Give each key its contract, as in .${mode}({ id: schema }), or put the whole value under one key.`
  throw new DefinitionError('bad_contract', `.${mode}(): ${problem}. ${advice}`)
}
