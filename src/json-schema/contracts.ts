import { isSchema, type Verdict } from '../contract/check.js'
import type { Declaration } from '../contract/declaration.js'
import { tryCheck } from '../contract/recheck.js'
import type { SchemaDocument } from './document.js'
import type { JsonSchema, Side } from './json.js'

const KINDS = new Map<unknown, () => JsonSchema>([
  [String, () => ({ type: 'string' })],
  [Number, () => ({ type: 'number' })],
  [Array, () => ({ type: 'array', items: {} })],
  [Object, () => ({ anyOf: [{ type: 'object' }, { type: 'array', items: {} }] })],
])

/** The JSON Schema of any kind of contract. One with no JSON form allows any value. */
export function describeContract(document: SchemaDocument, contract: unknown, side: Side, name: string): JsonSchema {
  if (isSchema(contract) && contract['~standard'].vendor === 'ni-flow/present') {
    return { not: { anyOf: [{ enum: [null] }, { type: 'string', pattern: '^\\s*$' }] } }
  }
  return KINDS.get(contract)?.() ?? document.embed(contract, side, name) ?? {}
}

interface MaybeOptional {
  readonly _zod?: { readonly optin?: string }
  readonly type?: unknown
  readonly spec?: { readonly optional?: boolean; readonly default?: unknown }
}

const REFUSED: Verdict = { issues: [] }

/** What a contract makes of a missing value. JSON Schema cannot tell, so the contract itself is asked. */
export function verdictOnMissing({ contract, check }: Pick<Declaration, 'contract' | 'check'>): Verdict {
  if (!check) return { value: undefined }
  // Its answer would come too late, and it may well start a query.
  if (Object.prototype.toString.call(contract) === '[object AsyncFunction]') return REFUSED
  const answer = tryCheck(check, undefined, false)
  if (!(answer instanceof Promise)) return answer
  return isMarkedOptional(contract as MaybeOptional) ? { value: undefined } : REFUSED
}

/** As zod, valibot and yup mark it. */
function isMarkedOptional({ _zod, type, spec }: MaybeOptional): boolean {
  if (spec) return spec.optional === true || spec.default !== undefined
  return _zod?.optin !== undefined || type === 'optional' || type === 'nullish'
}
