import type { StandardSchemaV1 } from '@standard-schema/spec'
import { DefinitionError } from '../shared/errors.js'

/**
 * A contract made by `type` or `present`. It is a Standard Schema, like any other.
 *
 * @example
 * const Id: TypeContract<string> = present<string>()
 */
export interface TypeContract<Value> extends StandardSchemaV1<Value> {}

/** By this vendor name a declaration sees that it has nothing to check, whichever build made the marker. */
export const UNCHECKED = 'ni-flow/type'

function marker<Value>(vendor: string, accepts: (value: unknown) => boolean): TypeContract<Value> {
  const validate = (value: unknown): StandardSchemaV1.Result<Value> =>
    accepts(value) ? { value: value as Value } : { issues: [{ message: 'must be present' }] }
  return { '~standard': { version: 1, vendor, validate } }
}

/** arktype has a `type` too, and ours would check nothing of what that one is given. */
function refuseArgument(name: string, given: unknown): void {
  if (given === undefined) return
  const advice = 'Give a schema as the contract itself, and options after the contract.'
  throw new DefinitionError('bad_contract', `${name}<T>() from ni-flow takes no argument. ${advice}`)
}

/**
 * Gives a key a type for the compiler, and checks nothing at run time.
 *
 * @example
 * class Ship extends Interactor.receive('address', type<{ city: string }>()) {
 *   perform() {}
 * }
 */
export function type<Value>(): TypeContract<Value>
export function type<Value>(given?: unknown): TypeContract<Value> {
  refuseArgument('type', given)
  return marker(UNCHECKED, () => true)
}

/**
 * Gives a key a type, and refuses `null`, `undefined` and a blank string.
 *
 * @example
 * class Greet extends Interactor.receive('name', present<string>()) {
 *   perform() {}
 * }
 */
export function present<Value = unknown>(): TypeContract<NonNullable<Value>>
export function present<Value>(given?: unknown): TypeContract<NonNullable<Value>> {
  refuseArgument('present', given)
  return marker('ni-flow/present', (value) =>
    typeof value === 'string' ? value.trim() !== '' : value !== undefined && value !== null,
  )
}
