import type { Item } from './heap.js'

// How one value looks in the heap. The marks are `#u` for undefined, `#=NaN` and the like for numbers that JSON lacks,
// `#n1` for a BigInt, and `##` for a text's own first `#`.

/** A longer text is a node, so that it is written once. */
const LONGEST_IN_PLACE = 40
const CHUNK = 256

export function isInPlace(text: string): boolean {
  return text.length <= LONGEST_IN_PLACE
}

/** Returns `undefined` for a value that needs a node. */
export function toItem(value: unknown): Item | undefined {
  if (typeof value === 'string') return isInPlace(value) ? toKey(value) : undefined
  if (typeof value === 'number') return Object.is(value, -0) ? '#=-0' : Number.isFinite(value) ? value : `#=${value}`
  if (typeof value === 'boolean' || value === null) return value
  if (typeof value === 'bigint') return `#n${value}`
  return value === undefined ? '#u' : undefined
}

export function toKey(text: string): string {
  return text[0] === '#' ? `#${text}` : text
}

/** For an item that is not a ref. */
export function fromItem(item: Item): unknown {
  if (typeof item !== 'string' || item[0] !== '#') return item
  if (item[1] === '#') return item.slice(1)
  if (item[1] === '=') return Number(item.slice(2))
  return item[1] === 'n' ? BigInt(item.slice(2)) : undefined
}

/** In pieces, so that a text which grows is a splice like any other. */
export function chunksOf(text: string): string[] {
  return Array.from({ length: Math.ceil(text.length / CHUNK) }, (_, index) =>
    text.slice(index * CHUNK, (index + 1) * CHUNK),
  )
}
