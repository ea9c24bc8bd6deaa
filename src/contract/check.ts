import type { StandardSchemaV1 } from '@standard-schema/spec'
import { DefinitionError, type Issue } from '../shared/errors.js'
import { isClassLike, isThenable, typeName } from '../shared/values.js'
import { isYes } from './answers.js'
import { toIssues } from './issues.js'
import { present, type, UNCHECKED } from './markers.js'
import { type Validate, validateOnce } from './zod.js'
import { isSurelySync } from './zod-sync.js'

export type Verdict = { readonly value: unknown; readonly issues?: undefined } | { readonly issues: readonly Issue[] }

type Predicate = (value: unknown) => unknown

/** It is a promise only when the contract is async. */
export type Answer = Verdict | Promise<Verdict>

/** Every kind of contract becomes one of these. */
export type Check = (value: unknown, canWait: boolean) => Answer

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return Boolean((value as Partial<StandardSchemaV1> | undefined)?.['~standard'])
}

/** Standard Schema does not tell, so it is false only for what is known of each library. */
export function mayBeAsync(schema: object): boolean {
  const { vendor } = (schema as StandardSchemaV1)['~standard']
  if (vendor === 'valibot') return Reflect.get(schema, 'async') !== false
  return vendor !== 'arktype' && !isSurelySync(schema)
}

/** Returns `undefined` for a contract that checks nothing, so that a run pays nothing for it. */
export function toCheck(where: string, contract: unknown): Check | undefined {
  if (contract === undefined) return undefined
  // Before the test for a function, because an arktype schema is one.
  if (isSchema(contract)) return contract['~standard'].vendor === UNCHECKED ? undefined : schemaCheck(contract)
  if (contract === type || contract === present) {
    throw new DefinitionError(
      'bad_contract',
      `${where}: the contract was not made. Call it, as in type<T>() or present<T>().`,
    )
  }
  if (typeof contract === 'function') {
    const message = contract.name ? `must satisfy ${contract.name}` : 'is invalid'
    return (
      kindCheck(contract) ?? predicateCheck((value) => answerOf(where, contract as Predicate, value), isYes, message)
    )
  }
  if (typeof contract === 'string') {
    const ask = (value: unknown): unknown => {
      const method = (value as Record<string, unknown> | undefined)?.[contract]
      return typeof method === 'function' && method.call(value)
    }
    return predicateCheck(ask, (answer) => answer === true, `must return true from ${contract}()`)
  }
  throw new DefinitionError(
    'bad_contract',
    `${where}: a contract is type<T>(), present<T>(), a predicate, a method name or a Standard Schema, ` +
      `not ${typeName(contract)}. Options go third: ('key', type<T>(), options).`,
  )
}

/** `z.string`, not called, would pass anything. It makes a new schema each time, where a lookup finds the same one. */
function answerOf(where: string, predicate: Predicate, value: unknown): unknown {
  const answer = predicate(value)
  const makesSchema = isSchema(answer) && (predicate.length === 0 || predicate(value) !== answer)
  if (!makesSchema) return answer
  throw new DefinitionError('bad_contract', `${where}: the contract makes a schema. Call it, as in z.string().`)
}

/** JavaScript callers write `String` or `Date` for a type. Called as a predicate, it would pass nearly anything. */
function kindCheck(kind: { name: string }): Check | undefined {
  const primitive = [String, Number, BigInt, Symbol].includes(kind as never) && kind.name.toLowerCase()
  if (!primitive && (kind === Boolean || !isClassLike(kind))) return undefined
  const holds = (value: unknown): boolean =>
    primitive ? typeof value === primitive : kind === Array ? Array.isArray(value) : value instanceof (kind as never)
  return predicateCheck(holds, Boolean, `must be of the type ${kind.name}`)
}

function schemaCheck(schema: StandardSchemaV1): Check {
  const standard = schema['~standard']
  const validate: Validate = standard.vendor === 'zod' ? validateOnce(schema) : (value) => standard.validate(value)
  return (value, canWait) =>
    judge(validate(value, canWait), (result) =>
      result.issues ? { issues: toIssues(standard.vendor, result.issues, value) } : result,
    )
}

function predicateCheck(ask: Predicate, holds: (answer: unknown, value: unknown) => boolean, message: string): Check {
  return (value) =>
    judge(ask(value), (answer) => (holds(answer, value) ? { value } : { issues: [{ path: [], message }] }))
}

/** Decides on a reply, now or when it comes. */
export function judge<Reply>(reply: Reply | Promise<Reply>, decide: (reply: Reply) => Answer): Answer {
  return isThenable(reply) ? Promise.resolve(reply).then(decide) : decide(reply)
}
