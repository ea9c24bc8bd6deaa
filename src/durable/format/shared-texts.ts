import { type HeapNode, type Item, isOpaque, type Ref } from './heap.js'
import { isInPlace } from './items.js'
import type { Splice } from './splices.js'

// A short text is written out at each use, which can make a row twenty times the size of its data. So in a large entry,
// a text that repeats gets a node of its own. The reader puts the text back, so the heap in memory never sees the
// difference.

/** About what a ref takes, and what a node takes besides its text. */
const REF = 8
const NODE = 16

/** The same values, with a node for each text that takes less room so. */
export function shareTexts(nodes: readonly HeapNode[], reserve: () => Ref): HeapNode[] {
  const uses = new Map<string, number>()
  for (const item of nodes.flatMap(valuesIn)) {
    const isLongerThanRef = typeof item === 'string' && item.length > REF && item[0] !== '#'
    if (isLongerThanRef) uses.set(item, (uses.get(item) ?? 0) + 1)
  }
  const refs = new Map<Item, Ref>()
  for (const [text, count] of uses) {
    if (count * (text.length - REF) > text.length + NODE) refs.set(text, reserve())
  }
  const texts = [...refs].map(([text, ref]): HeapNode => [Number(ref.slice(1)), 't', [text]])
  return [...texts, ...replacing(nodes, refs)]
}

/** Undoes `shareTexts`. The texts' own nodes stay, since a later entry by 1.1 may refer to them. */
export function unshareTexts(nodes: readonly HeapNode[]): readonly HeapNode[] {
  const texts = new Map<Item, Item>()
  for (const [id, kind, [text], base] of nodes) {
    if (kind === 't' && base === undefined && isInPlace(text as string)) texts.set(`#${id}`, text as string)
  }
  return texts.size > 0 ? replacing(nodes, texts) : nodes
}

/** The keys of a context cannot be refs. */
function holdsValues([, kind]: HeapNode): boolean {
  return kind !== 'c' && !isOpaque(kind)
}

function valuesIn(node: HeapNode): readonly Item[] {
  if (!holdsValues(node)) return []
  return node.length === 3 ? node[2] : node[2].flatMap(([, , added]) => added)
}

function replacing(nodes: readonly HeapNode[], others: ReadonlyMap<Item, Item>): HeapNode[] {
  const replace = (items: readonly Item[]): Item[] => items.map((item) => others.get(item) ?? item)
  return nodes.map((node): HeapNode => {
    if (!holdsValues(node)) return node
    if (node.length === 3) return [node[0], node[1], replace(node[2])]
    const [id, kind, splices, base] = node
    return [id, kind, splices.map(([at, removed, added]): Splice<Item> => [at, removed, replace(added)]), base]
  })
}
