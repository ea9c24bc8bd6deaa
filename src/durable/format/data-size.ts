import { isObject } from '../../shared/values.js'
import { bytesOf } from './bytes.js'
import { type Heap, type Item, isOpaque, isRef, type Kind, type Ref } from './heap.js'
import { fromItem } from './items.js'

// Format 1 was devalue's JSON: a list with an entry for each distinct value, and an index for each use of it. The heap
// can take many times as much room for the same data. This counts data as format 1 did, or as less, so that what fitted
// in `maxBytes` then still fits.

/** The shortest index, and its comma. */
const USE = 2
const BRACKETS = 2
const DATE = '["Date","2000-01-01T00:00:00.000Z"],'.length
const CONTEXT = '{"values":1,"versions":2},{},{},'.length

/** Counts the bytes of data, with each distinct text or number once. */
export class DataSize {
  bytes = 0
  private entries = 0
  private readonly counted = new Set<string>()

  add(kind: Kind, items: readonly Item[]): void {
    if (kind === 't') this.addOnce(JSON.stringify(items.join('')))
    else if (kind === 'v') this.addEncoded(JSON.parse(items.join('')))
    else if (kind === 'd') this.addEntry(typeof items[0] === 'number' ? DATE : BRACKETS)
    else this.addContainer(kind, items)
  }

  private addContainer(kind: Kind, items: readonly Item[]): void {
    this.addEntry(kind === 'c' ? CONTEXT : BRACKETS)
    const stride = ITEMS_TO_A_KEY[kind]
    for (const [at, item] of items.entries()) {
      const isKey = stride !== undefined && at % stride === 0
      if (isKey) this.addKey(kind, item)
      else this.addUse(item)
    }
  }

  /** A short key counts at each use. A long key is a node, and counts as one. The indexes of an array cost nothing. */
  private addKey(kind: Kind, key: Item): void {
    if (kind !== 'h' && !isRef(key)) this.bytes += bytesOf(JSON.stringify(fromItem(key))) + 1
  }

  private addUse(item: Item): void {
    this.bytes += USE
    const value = isRef(item) ? undefined : fromItem(item)
    const hasEntry = typeof value === 'number' ? typeof item === 'number' : value !== undefined
    if (!hasEntry) return
    const text = typeof value === 'bigint' ? `["BigInt","${value}"]` : JSON.stringify(value)
    if (this.addOnce(text)) this.addEntry(0)
  }

  /**
   * An object that several encoded values share is written out in each. Its identity is lost, so equal shapes count
   * once.
   */
  private addEncoded(entries: readonly unknown[]): void {
    this.addEntry(0)
    for (const entry of entries) this.addOnce(JSON.stringify(entry, isObject(entry) ? withoutIndexes : undefined))
  }

  private addOnce(text: string): boolean {
    if (this.counted.has(text)) return false
    this.counted.add(text)
    this.bytes += bytesOf(text) + 1
    return true
  }

  /** Counts a new entry, and the digits of the index by which it is first used. */
  private addEntry(bytes: number): void {
    this.bytes += bytes + String(this.entries++).length - 1
  }
}

const ITEMS_TO_A_KEY: Partial<Record<Kind, number>> = { o: 2, n: 2, h: 2, c: 3 }

function withoutIndexes(_: string, part: unknown): unknown {
  return typeof part === 'number' ? 0 : part
}

/** The size of all that these items lead to. It stops counting once that is past `enough`. */
export function dataSizeOf(heap: Heap, roots: readonly (Item | undefined)[], enough: number): number {
  const size = new DataSize()
  const refs = new Set<Ref>(roots.filter(isRef))
  for (const ref of refs) {
    const [kind, items] = [heap.kindOf(ref), heap.itemsOf(ref)]
    size.add(kind, items)
    if (size.bytes > enough) break
    if (!isOpaque(kind)) for (const item of items) if (isRef(item)) refs.add(item)
  }
  return size.bytes
}
