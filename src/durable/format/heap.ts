import { applySplices, type Splice, splicesBetween } from './splices.js'

/** `#` and the id of a node. */
export type Ref = string

/** A value that is written in place, or a `Ref`. Any other text that starts with `#` is a mark; see `items.ts`. */
export type Item = string | number | boolean | null

/**
 * `a`rray, array with `h`oles, `o`bject, object with no prototype (`n`), `m`ap, `s`et, `c`ontext, `d`ate, long `t`ext, and
 * `v` for any other value, as devalue's JSON.
 */
export type Kind = 'a' | 'h' | 'o' | 'n' | 'm' | 's' | 'c' | 'd' | 't' | 'v'

/** One object, as a flat list of items, or as the splices that make it of an earlier one. */
export type HeapNode = readonly [id: number, kind: Kind, items: readonly Item[]] | SplicedNode

type SplicedNode = readonly [id: number, kind: Kind, splices: readonly Splice<Item>[], base: number]

export type Move = readonly [from: Ref, to: Ref]

export function isRef(item: Item | undefined): item is Ref {
  return typeof item === 'string' && item[0] === '#' && item.charCodeAt(1) >= 48 && item.charCodeAt(1) <= 57
}

/** Whether the items of that kind are text of its own, and never refs. */
export function isOpaque(kind: Kind): boolean {
  return kind === 't' || kind === 'v'
}

const idIn = (ref: Ref): number => Number(ref.slice(1))

/**
 * The values of one run. Each object is written once, however many contexts hold it, and a changed one as its difference
 * from the one before. So a save costs what has changed, and shared references and cycles are kept.
 */
export class Heap {
  /**
   * The new node of each object that was changed in place since the position. A later pass skips the steps that made
   * those changes, so it must read the new nodes.
   */
  readonly moves = new Map<Ref, Ref>()
  /** The nodes that are in no entry yet. */
  unsaved: HeapNode[] = []
  private nodes = new Map<number, HeapNode>()
  /**
   * A line is a node and those spliced from it, one from another. This has the items of the newest node read in each
   * line.
   */
  private readonly latest = new Map<number, readonly Item[]>()
  /**
   * The items of some nodes along each line. Rollbacks read a line backward, and would otherwise replay it from its
   * start each time.
   */
  private readonly waypoints = new Map<number, readonly Item[]>()
  private lastId = 0

  load(node: HeapNode): void {
    this.nodes.set(node[0], node)
    this.lastId = Math.max(this.lastId, node[0])
  }

  has(item: Item | undefined): item is Ref {
    return isRef(item) && this.nodes.has(idIn(item))
  }

  /** The node that an object has now. */
  current(ref: Ref): Ref {
    let current = ref
    for (let left = this.moves.size; left > 0 && this.moves.has(current); left--)
      current = this.moves.get(current) as Ref
    return current
  }

  kindOf(ref: Ref): Kind {
    return this.node(idIn(ref))[1]
  }

  itemsOf(ref: Ref): readonly Item[] {
    return this.items(idIn(ref))
  }

  /** A ref for a node that is yet to be defined, since nodes may refer to each other. */
  reserve(): Ref {
    return `#${++this.lastId}`
  }

  /** `like` is a node that may have much the same items. */
  define(ref: Ref, kind: Kind, items: readonly Item[], like?: Item): Ref {
    const node = this.toNode(idIn(ref), kind, items, this.has(like) ? idIn(like) : undefined)
    if (node.length === 4) this.remember(node[0], items, node[3])
    this.nodes.set(node[0], node)
    this.unsaved.push(node)
    return ref
  }

  takeUnsaved(): HeapNode[] {
    return this.unsaved.splice(0)
  }

  /** The nodes that these items lead to. A splice whose base is not among them is rewritten without that base. */
  reachableFrom(roots: readonly (Item | undefined)[]): HeapNode[] {
    const refs = new Set(roots.filter(isRef))
    for (const ref of refs) {
      const [id, kind, parts, base] = this.node(idIn(ref))
      if (isOpaque(kind)) continue
      const isBaseKept = base !== undefined && refs.has(`#${base}`)
      const items = isBaseKept ? (parts as Splice<Item>[]).flatMap(([, , added]) => added) : this.items(id)
      for (const item of items) if (isRef(item)) refs.add(item)
    }
    const ids = new Set([...refs].map(idIn).sort((a, b) => a - b))
    return [...ids].map((id) => {
      const node = this.node(id)
      let base = node[3]
      if (base === undefined || ids.has(base)) return node
      while (base !== undefined && !ids.has(base)) base = this.node(base)[3]
      return this.toNode(id, node[1], this.items(id), base)
    })
  }

  /** Drops every other node. */
  keepOnly(nodes: readonly HeapNode[]): void {
    this.nodes = new Map(nodes.map((node) => [node[0], node]))
    this.latest.clear()
    this.waypoints.clear()
    this.unsaved = []
  }

  private toNode(id: number, kind: Kind, items: readonly Item[], base: number | undefined): HeapNode {
    if (base === undefined || items.length < 4 || this.node(base)[1] !== kind) return [id, kind, items]
    const splices = splicesBetween(this.items(base), items)
    const size = splices.reduce((sum, [, , added]) => sum + added.length + 2, 1)
    return size < items.length ? [id, kind, splices, base] : [id, kind, items]
  }

  private node(id: number): HeapNode {
    const node = this.nodes.get(id)
    if (!node) throw new RangeError(`The value #${id} is missing`)
    return node
  }

  private items(id: number): readonly Item[] {
    const line: SplicedNode[] = []
    let node = this.node(id)
    for (; node.length === 4 && !this.known(node[0]); node = this.node(node[3])) {
      if (line.push(node) > this.nodes.size) throw new RangeError(`The value #${id} is a splice of itself`)
    }
    const from = this.known(node[0]) ?? (node[2] as readonly Item[])
    if (line.length === 0) return from
    const items = this.follow(from, line.reverse())
    this.remember(id, items, node[0])
    return items
  }

  private known(id: number): readonly Item[] | undefined {
    return this.latest.get(id) ?? this.waypoints.get(id)
  }

  /**
   * Applies a line of splices. A waypoint of n items is kept only after n nodes, so waypoints take no more room than
   * the line.
   */
  private follow(from: readonly Item[], line: readonly SplicedNode[]): Item[] {
    const items = [...from]
    let distance = 0
    for (const [id, , splices] of line) {
      applySplices(items, splices)
      if (++distance <= items.length) continue
      this.waypoints.set(id, [...items])
      distance = 0
    }
    return items
  }

  private remember(id: number, items: readonly Item[], instead: number): void {
    this.latest.delete(instead)
    this.latest.set(id, items)
  }
}
