import { copyOfRow } from '../../context/copy.js'
import { forEachChild, shapeOf } from '../../context/data.js'
import { fingerprint } from '../../context/fingerprint.js'
import { everySlot } from '../../context/slots.js'
import type { Values } from '../../context/values.js'
import { isObject } from '../../shared/values.js'
import type { Scope } from '../state/scope.js'

/** An iterator that reuses its rows shows it early, so a long loop pays only for its start. */
const MOST_WATCHED = 16

/**
 * Hands out an iterator's own objects, and makes a spare copy of the last before it asks for the next. If that comes again
 * with other contents, the spare takes its place in the run, and each later row is copied.
 */
export class WatchedRows {
  /** By each object in the last row. */
  private readonly spares = new Map<object, object>()
  private readonly scopes: Scope[] = []
  private readonly lists: unknown[][] = []
  private readonly before: Values
  private count = 0
  private last: object | undefined = undefined
  private isReused = false

  constructor(private readonly outer: Scope) {
    this.before = outer.values.pin()
  }

  beforeNext(): void {
    if (this.last) copyOfRow(this.last, this.spares, isComparable)
  }

  take(row: unknown): unknown {
    if (!isObject(row)) return row
    if (this.last && partsOf(row).some((part) => this.hasChanged(part))) this.putSparesIn()
    const isWatched = !this.isReused && (this.count++ < MOST_WATCHED || row === this.last)
    if (this.last) this.spares.clear()
    if (this.last && !isWatched) this.scopes.length = 0
    this.last = isWatched ? row : undefined
    if (this.isReused) return copyOfRow(row)
    this.outer.views.mayChange(row)
    return row
  }

  givenTo(scope: Scope): void {
    if (this.last && this.scopes.length < MOST_WATCHED) this.scopes.push(scope)
  }

  keptIn(list: unknown[]): void {
    this.lists.push(list)
  }

  private hasChanged(value: object): boolean {
    const spare = this.spares.get(value)
    return spare !== undefined && fingerprint(value) !== fingerprint(spare)
  }

  private putSparesIn(): void {
    this.isReused = true
    const copies = new Map(this.spares)
    const mended = (value: unknown): unknown => (this.isInside(value) ? copyOfRow(value, copies) : value)
    const scopes = [this.outer, ...this.scopes]
    const strands = new Set(scopes.map(({ strand }) => strand))
    const undos = [...strands].flatMap((strand) => strand.undos)
    const contexts = [...scopes, ...undos, ...undos.map(({ scope }) => scope)].map(({ values }) => values)
    for (const slot of everySlot(contexts.flatMap((values) => values.layers().map(({ slots }) => slots)))) {
      const isFromLoop = slot.value !== this.before.get(slot.key)
      if (isFromLoop) Object.assign(slot, { value: mended(slot.value) })
    }
    for (const strand of strands) strand.value = mended(strand.value)
    for (const list of this.lists) for (const [index, value] of list.entries()) list[index] = mended(value)
  }

  /** Whether a part of the last row is in a value. */
  private isInside(root: unknown): root is object {
    const objects = new Set<object>(isObject(root) ? [root] : [])
    for (const object of objects) {
      if (this.spares.has(object)) return true
      const shape = shapeOf(object)
      if (shape) forEachChild(object, shape, (child) => objects.add(child))
    }
    return false
  }
}

/** A row, and the objects right in it. */
function partsOf(row: object): object[] {
  const parts = [row]
  const shape = shapeOf(row)
  if (shape) forEachChild(row, shape, (child) => parts.push(child))
  return parts
}

/** A fingerprint tells any other built-in object from its own copy. */
function isComparable(builtIn: object): boolean {
  return builtIn instanceof Date || builtIn instanceof Uint8Array
}
