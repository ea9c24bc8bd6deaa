import { fingerprint } from '../context/fingerprint.js'
import type { Backend } from '../durable/store/backend.js'
import type { Store } from '../interpreter/ports/fronts.js'
import { NiError } from '../shared/errors.js'

/** `flow` is an id that no other case uses. */
export type Cases = Record<string, (given: { store: Store; backend: Backend; flow: string }) => Promise<void>>

export function same(what: string, actual: unknown, expected: unknown): void {
  if (fingerprint(actual) === fingerprint(expected)) return
  throw new NiError('store_unfit', `${what}: expected ${shown(expected)}, and got ${shown(actual)}`)
}

function shown(value: unknown): string {
  return String(JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? `${part}n` : part))).slice(0, 400)
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds))
}

export async function eventually(what: string, holds: () => Promise<boolean>): Promise<void> {
  for (const giveUp = Date.now() + 20_000; Date.now() < giveUp; await pause(10)) if (await holds()) return
  throw new NiError('store_unfit', `${what}: it did not happen in 20 s`)
}
