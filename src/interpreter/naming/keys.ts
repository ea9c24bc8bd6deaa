import type { Scope } from '../state/scope.js'
import { type Address, addressText, type Generations } from './address.js'
import { addressOf } from './locate.js'

export function generationsOf({ run, inherited }: Scope, address: Address): Generations {
  const { generations } = run
  if (!generations?.size) return []
  const counts = address.map(
    (_, depth) => inherited.generations?.[depth] ?? generations.get(addressText(address.slice(0, depth + 1))) ?? 0,
  )
  return counts.slice(0, counts.findLastIndex(Boolean) + 1)
}

/**
 * The idempotency key of a piece of code. Stored runs rely on getting the same key from every release, so what is hashed
 * (FNV-1a) must never change.
 */
export function keyOf(scope: Scope, code: string): string {
  const address = addressOf(scope)
  const generations = generationsOf(scope, address)
  const steps = address.map(({ name, label = 0, round }) => [name, round ?? label])
  const { restarts, uid } = scope.run
  const repeats = restarts > 0 ? [generations, restarts] : generations.length > 0 ? [generations] : []
  const text = JSON.stringify([steps, code, ...repeats])
  let hash = 0xcbf29ce484222325n
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n)
  return `${uid}.${hash.toString(36)}`
}
