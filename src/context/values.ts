import type { Strays } from '../contract/strays.js'
import { findSlot, newestSlots, type Parses, pin, type Slot, type Slots, withSlot } from './slots.js'

/** Stands in a slot for a key that was deleted. */
export const ABSENT: unique symbol = Symbol('absent')

/** Stands in a slot for a value that a stored run could not save. A step that reads it gets the error. */
export class Unsaved {
  constructor(readonly error: Error) {}
}

/** Numbers the writes of one run, across all its layers. */
interface WriteCounter {
  now: number
}

/**
 * The keys and values of a context, without any guard. A fork is a layer that reads through to its parent and keeps
 * its own writes until they are merged.
 */
export class Values {
  slots: Slots = undefined
  readonly timeline: WriteCounter
  readonly parent: Values | undefined
  /** Once set, it gets the key of every write. */
  written: string[] | undefined = undefined
  /** The params that are not among the values, until the object schemas of the class have seen them. */
  strays: Strays | undefined = undefined
  /** The keys whose writes stay in this layer, even once it has been merged. */
  privateKeys: ReadonlySet<string> | undefined = undefined
  private merged = false
  private pinned: Values | undefined = undefined

  constructor(timeline: WriteCounter, parent?: Values) {
    this.timeline = timeline
    this.parent = parent
  }

  find(key: string): Slot | undefined {
    for (let layer: Values | undefined = this; layer; layer = layer.parent) {
      const slot = findSlot(layer.slots, key)
      if (slot) return slot.value === ABSENT ? undefined : slot
    }
    return undefined
  }

  get(key: string): unknown {
    return this.find(key)?.value
  }

  set(key: string, value: unknown, parses?: Parses): void {
    this.slots = withSlot(this.slots, key, value, ++this.timeline.now, parses)
    this.written?.push(key)
  }

  /** Shows a value in this layer without counting it as a write, so a merge leaves it behind. */
  seed(key: string, value: unknown, version = 0, parses?: Parses): void {
    this.slots = withSlot(this.slots, key, value, version, parses)
  }

  takeStrays(): Strays | undefined {
    const { strays } = this
    this.strays = undefined
    return strays
  }

  fork(): Values {
    return new Values(this.timeline, this)
  }

  /** What was written in this layer. */
  changes(): Slot[] {
    return newestSlots(this.slots).filter((slot) => slot.version > 0)
  }

  /** Lands what was written in this layer, or the part of it that is given, in its parent. */
  merge(changes = this.changes()): void {
    this.parent?.apply(changes)
    this.merged = true
  }

  /** This layer or, if it has been merged, the one where that key went. */
  private homeOf(key: string): Values {
    let layer: Values = this
    while (layer.merged && layer.parent && !layer.privateKeys?.has(key)) layer = layer.parent
    return layer
  }

  apply(changes: readonly Slot[]): void {
    for (const { key, value, parses } of changes) this.homeOf(key).set(key, value, parses)
  }

  /** The values as they are now, whatever is written later. It costs one object for each layer that has changed. */
  pin(): Values {
    let pinned: Values | undefined
    for (const layer of this.layers()) {
      if (!layer.pinned || layer.pinned.slots !== layer.slots || layer.pinned.parent !== pinned) {
        layer.pinned = new Values(this.timeline, pinned)
        layer.pinned.slots = pin(layer.slots)
      }
      pinned = layer.pinned
    }
    return pinned as Values
  }

  toObject(): Record<string, unknown> {
    const object = {}
    if (this.parent) for (const { slots } of this.layers()) copyInto(object, slots)
    else copyInto(object, this.slots)
    return object
  }

  /** Outermost first. */
  layers(): Values[] {
    const layers: Values[] = []
    for (let layer: Values | undefined = this; layer; layer = layer.parent) layers.push(layer)
    return layers.reverse()
  }
}

/** Oldest first, so that the newest value of a key stands. */
function copyInto(object: Record<string, unknown>, slots: Slots): void {
  if (!slots) return
  copyInto(object, slots.older)
  if (slots.table) for (const slot of slots.table.values()) copyInto(object, slot)
  else if (slots.value === ABSENT) delete object[slots.key]
  else object[slots.key] = slots.value
}
