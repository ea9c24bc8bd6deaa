import type { Slot } from '../../context/slots.js'
import type { Values } from '../../context/values.js'
import type { ItemKeys } from '../state/item-keys.js'

/** All that the items have written under one key. */
interface Writes {
  /** The first item that wrote it, and its place among that item's keys. */
  first: readonly [index: number, place: number]
  /** The write that stands. */
  last: Write
  /** How many items wrote it, apart from leaving it at its default. */
  writers: number
  isShared: boolean
}

interface Write {
  readonly index: number
  readonly slot: Slot
  readonly isDefault: boolean
}

/** Gathers the writes of a concurrent loop as its items end, in any order, so that no item has to be kept. */
export class ConcurrentWrites {
  private readonly byKey = new Map<string, Writes>()

  constructor(private readonly outer: Values) {}

  add(index: number, changes: readonly Slot[], { updated, defaults }: ItemKeys): void {
    for (const [place, slot] of changes.entries()) {
      const { key, value } = slot
      const write = { index, slot, isDefault: defaults.has(key) && Object.is(defaults.get(key), value) }
      const writes = this.byKey.get(key) ?? this.begin(key, write, place)
      if (index < writes.first[0]) writes.first = [index, place]
      if (outranks(write, writes.last)) writes.last = write
      if (!write.isDefault) writes.writers++
      writes.isShared ||= updated.has(key) || defaults.has(key)
    }
  }

  /** A key of which all updates but one would be lost. */
  get conflict(): string | undefined {
    return this.inOrder().find(({ writers, isShared }) => isShared && writers > 1)?.last.slot.key
  }

  /** As if the items had ended in their order. */
  get changes(): Slot[] {
    return this.inOrder().map(({ last }) => last.slot)
  }

  private begin(key: string, last: Write, place: number): Writes {
    const writes: Writes = { first: [last.index, place], last, writers: 0, isShared: !!this.outer.find(key) }
    this.byKey.set(key, writes)
    return writes
  }

  private inOrder(): Writes[] {
    return [...this.byKey.values()].sort(({ first: a }, { first: b }) => a[0] - b[0] || a[1] - b[1])
  }
}

/** A later item's write stands, but a default never takes the place of a write. */
function outranks(write: Write, other: Write): boolean {
  return write.isDefault === other.isDefault ? write.index > other.index : other.isDefault
}
