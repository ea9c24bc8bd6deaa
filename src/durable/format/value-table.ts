import { isPlain } from '../../context/data.js'
import { isObject } from '../../shared/values.js'
import { DEEPEST, emptyOf, fill, isKeyed, partsOf } from './containers.js'
import { DataSize } from './data-size.js'
import { type Heap, type Item, isOpaque, isRef, type Kind, type Move, type Ref } from './heap.js'
import { chunksOf, fromItem, toItem } from './items.js'
import type { Serializer } from './serializer.js'

/** A value that may need a new node. */
interface Visit {
  readonly value: unknown
  /** The node that it had before, or one that stood in its place. */
  readonly like: Item | undefined
  readonly holders: Visit[]
  readonly depth: number
  kind: Kind
  /** An item, or the visit of a child. */
  parts: (Item | Visit)[]
  ref: Ref | undefined
}

export interface PutOptions {
  /** The item of the value that this one replaces. */
  readonly like?: Item
  /** Look inside objects that are written already. Only those that pass by reference can have changed. */
  readonly isThorough?: boolean
  /** Called before anything is added, with the rough size in bytes and a function that counts only the data. */
  readonly checkSize?: (written: number, countData?: () => number) => void
}

/** Pairs the live values of one process with the nodes of a heap. Neither direction recurses, so the stack is no limit. */
export class ValueTable {
  /** How many values it has met that are not containers, such as class instances. Steps get those by reference. */
  leaves = 0
  /** The objects that were found changed in place. */
  readonly moves: Move[] = []
  private readonly objectRefs = new WeakMap<object, Ref>()
  private readonly textRefs = new Map<string, Ref>()
  private readonly values = new Map<Ref, unknown>()

  constructor(
    private readonly heap: Heap,
    private readonly serializer: Serializer,
    private readonly flow: string,
  ) {}

  /** Adds what is new of a value to the heap. If it throws, it has added nothing. */
  async put(value: unknown, { like, isThorough = false, checkSize }: PutOptions = {}): Promise<Item> {
    const visits = new Map<unknown, Visit>()
    const reach = (child: unknown, holder: Visit | undefined, standsFor: () => Item | undefined): Item | Visit => {
      const item = toItem(child)
      if (item !== undefined) return item
      const ref = this.refOf(child)
      if (ref && (!isThorough || typeof child === 'string')) return ref
      const visit = visits.get(child) ?? {
        value: child,
        like: ref ?? standsFor(),
        holders: [],
        depth: (holder?.depth ?? 0) + 1,
        kind: 'v',
        parts: [],
        ref,
      }
      if (holder) visit.holders.push(holder)
      visits.set(child, visit)
      return visit
    }
    const root = reach(value, undefined, () => like)
    for (const visit of visits.values()) {
      const { value } = visit
      const container = isObject(value) && !this.serializer.codecOf(value) ? partsOf(value) : undefined
      if (container) {
        const [kind, parts] = container
        if (visit.depth > DEEPEST && kind !== 'd') throw new RangeError('The value is nested too deep')
        if (kind === 'o' && !isPlain(value as object)) this.leaves++
        const before = this.itemsBefore(visit.like, kind)
        visit.kind = kind
        visit.parts = parts.map((part, index) => reach(part, visit, () => before(parts[index - 1], index)))
      } else if (typeof value === 'string') [visit.kind, visit.parts] = ['t', chunksOf(value)]
      else {
        visit.parts = chunksOf(await this.serializer.encode(this.flow, value, checkSize))
        this.leaves++
      }
    }
    this.define(this.changedAmong(visits.values()), checkSize)
    return itemOf(root)
  }

  async get(given: Item): Promise<unknown> {
    if (!isRef(given)) return fromItem(given)
    const { heap, values } = this
    const item = heap.current(given)
    const made = new Map<Ref, unknown>()
    const needed = new Set(values.has(item) ? [] : [item])
    const containers: [Kind, object, readonly Item[]][] = []
    for (const ref of needed) {
      const [kind, items] = [heap.kindOf(ref), heap.itemsOf(ref)]
      if (kind === 'v') this.leaves++
      if (isOpaque(kind)) {
        made.set(ref, kind === 't' ? items.join('') : await this.serializer.decode(JSON.parse(items.join(''))))
        continue
      }
      const container = emptyOf(kind)
      made.set(ref, container)
      containers.push([kind, container, items])
      for (const child of items) if (isRef(child) && !values.has(heap.current(child))) needed.add(heap.current(child))
    }
    for (const [ref, value] of made) {
      values.set(ref, value)
      if (typeof value !== 'string' || heap.kindOf(ref) === 't') this.pair(value, ref)
    }
    const read = (child: Item): unknown => (isRef(child) ? values.get(heap.current(child)) : fromItem(child))
    for (const [kind, container, items] of containers) fill(kind, container, items.map(read))
    return values.get(item)
  }

  /** The node of a value that is no container, as it was last written or read. */
  leafOf(value: unknown): Ref | undefined {
    const ref = this.refOf(value)
    return ref && this.heap.kindOf(ref) === 'v' ? ref : undefined
  }

  private refOf(value: unknown): Ref | undefined {
    const ref = typeof value === 'string' ? this.textRefs.get(value) : this.objectRefs.get(value as object)
    return ref && this.heap.has(ref) ? ref : undefined
  }

  private pair(value: unknown, ref: Ref): void {
    if (typeof value === 'string') this.textRefs.set(value, ref)
    else if (Object(value) === value) this.objectRefs.set(value as object, ref)
  }

  /** Finds the item that stood under a key, or at an index, in the earlier node. */
  private itemsBefore(like: Item | undefined, kind: Kind): (key: unknown, index: number) => Item | undefined {
    if (!this.heap.has(like) || this.heap.kindOf(like) !== kind) return () => undefined
    const items = this.heap.itemsOf(like)
    let byKey: Map<Item | undefined, Item> | undefined
    return (key, index) => {
      const wanted = toItem(key) ?? this.refOf(key)
      if (!isKeyed(kind) || items[index - 1] === wanted) return items[index]
      byKey ??= new Map(items.flatMap((item, at) => (at % 2 ? [[items[at - 1], item]] : [])))
      return byKey.get(wanted)
    }
  }

  /** A node never changes, so a value that has changed needs a new one, and so does all that holds it. */
  private changedAmong(visits: Iterable<Visit>): Set<Visit> {
    const changed = new Set<Visit>()
    for (const visit of visits) {
      const items = visit.ref && this.heap.itemsOf(visit.ref)
      const isSame = items?.length === visit.parts.length && visit.parts.every((part, at) => itemOf(part) === items[at])
      if (!isSame) changed.add(visit)
    }
    for (const { holders } of changed) for (const holder of holders) changed.add(holder)
    return changed
  }

  private define(changed: Set<Visit>, checkSize: PutOptions['checkSize']): void {
    let size = 0
    for (const { parts } of changed) for (const part of parts) size += typeof part === 'string' ? part.length + 1 : 2
    checkSize?.(size, () => dataSizeOf(changed))
    for (const visit of changed) {
      const ref = this.heap.reserve()
      if (visit.ref) this.moves.push([visit.ref, ref])
      visit.ref = ref
    }
    for (const { value, ref, kind, parts, like } of changed) {
      const replacesLongText = kind === 't' && parts.length > 3 && this.heap.has(like) && this.heap.kindOf(like) === 't'
      // Forget the long text that this one replaces. It is most likely unused now, and this map would keep it in
      // memory.
      if (replacesLongText) this.textRefs.delete(this.heap.itemsOf(like).join(''))
      this.pair(value, this.heap.define(ref as Ref, kind, parts.map(itemOf), like))
    }
  }
}

function dataSizeOf(visits: Iterable<Visit>): number {
  const size = new DataSize()
  // The children have no refs yet. Only the size matters here, so a placeholder will do.
  const toCounted = (part: Item | Visit): Item => (isObject(part) ? '#0' : (part as Item))
  for (const { kind, parts } of visits) size.add(kind, parts.map(toCounted))
  return size.bytes
}

function itemOf(part: Item | Visit): Item {
  return isObject(part) ? ((part as Visit).ref as Ref) : (part as Item)
}
