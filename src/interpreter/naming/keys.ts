import type { Scope } from '../state/scope.js'
import { type Address, addressText, type Generations, segment } from './address.js'
import { isSamePlace, type KeyMoves, movedPlace, type Path, type Place } from './key-moves.js'
import { addressOf, lineOf } from './locate.js'

export function generationsOf({ run, inherited }: Scope, address: Address): Generations {
  const { generations } = run
  if (!generations?.size) return []
  return withoutLastZeros(
    address.map(
      (_, depth) => inherited.generations?.[depth] ?? generations.get(addressText(address.slice(0, depth + 1))) ?? 0,
    ),
  )
}

/**
 * The idempotency key of a piece of code. Stored runs rely on getting the same key from every release, so what is hashed
 * (FNV-1a) must never change.
 */
export function keyOf(scope: Scope, code: string): string {
  const { place, generations } = keyParts(scope, code)
  const { restarts, uid } = scope.run
  const repeats = restarts > 0 ? [generations, restarts] : generations.length > 0 ? [generations] : []
  const text = JSON.stringify([place.path, place.code, ...repeats])
  let hash = 0xcbf29ce484222325n
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n)
  return `${uid}.${hash.toString(36)}`
}

/** Where the code is, or where the code was whose key it has taken over. */
function keyParts(scope: Scope, code: string): { place: Place; generations: Generations } {
  const address = addressOf(scope)
  const path: Path = address.map(({ name, label = 0, round }) => [name, round ?? label])
  const steps = scope.run.labels?.(lineOf(scope)) ?? []
  const formerAddresses: Address[] = []
  let place: Place = { path, code }
  // From the inside out, since a move speaks of places as the moves below it leave them.
  for (let depth = steps.length; depth > 0; depth--) {
    const moves = steps[depth - 1]?.moves
    if (!moves) continue
    const below = { path: place.path.slice(depth), code: place.code }
    const moved = movedPlace(below, moves)
    place = { path: [...path.slice(0, depth), ...moved.path], code: moved.code }
    formerAddresses.push(...formerAddressesOf(below, moves, address.slice(0, depth)))
  }
  return { place, generations: generationsAcross(scope, address, formerAddresses) }
}

function formerAddressesOf(place: Place, { code }: KeyMoves, step: Address): Address[] {
  if (!code || !isSamePlace(code.at, place)) return []
  return code.formerOwners.map((path) => [...step, ...path.map(([name, label]) => segment(name, label))])
}

/** A key that was spent before its code moved stays spent, so the rollbacks at every former address count too. */
function generationsAcross(scope: Scope, address: Address, formerAddresses: readonly Address[]): Generations {
  const counts = [...generationsOf(scope, address)]
  const counted = new Set(address.map((_, depth) => addressText(address.slice(0, depth + 1))))
  for (const former of formerAddresses) {
    for (const depth of former.keys()) {
      const step = addressText(former.slice(0, depth + 1))
      const count = counted.has(step) ? 0 : (scope.run.generations?.get(step) ?? 0)
      counts[depth] = (counts[depth] ?? 0) + count
      counted.add(step)
    }
  }
  return withoutLastZeros(counts)
}

function withoutLastZeros(counts: Generations): Generations {
  return counts.slice(0, counts.findLastIndex(Boolean) + 1)
}
