import type { Serializer } from './serializer.js'

export interface KeyStorage {
  readonly serializer: Serializer
  checkSize(what: string, written: number, countData?: () => number): void
}

/** Keys that are stored outside the heap, as devalue's JSON of `{ values }`. `what` names them if they are too large. */
export async function encodeKeys(storage: KeyStorage, flow: string, what: string, values: object): Promise<unknown> {
  const checkSize = (bytes: number): void => storage.checkSize(what, bytes)
  const json = await storage.serializer.flattenKeys(flow, values, checkSize)
  checkSize(new TextEncoder().encode(JSON.stringify(json)).length)
  return json
}
