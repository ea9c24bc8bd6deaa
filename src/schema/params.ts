import { isReserved } from '../contract/declaration.js'
import { dropsParam, type Plan } from '../interpreter/ports/fronts.js'
import { isRecord } from '../shared/values.js'
import { NOT_AN_OBJECT } from './standard.js'

/** Why a call would throw at these params before it asks any contract. With no key, it is about them all. */
export function faultsOf(plan: Plan, params: unknown): { key?: string; message: string }[] {
  if (!isRecord(params)) return [{ message: NOT_AN_OBJECT }]
  const reserved = Object.keys(params).filter((key) => isReserved(key) && key !== '__proto__')
  return reserved.filter((key) => !dropsParam(plan, key)).map((key) => ({ key, message: 'is a reserved key' }))
}
