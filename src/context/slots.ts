import type { Issue } from '../shared/errors.js'

/**
 * A map from keys to values, in which adding a slot gives a new head. An old head that was pinned is a snapshot.
 *
 * Most contexts are small and read what was just written, so it is a list, newest first, and a write is one object.
 * Every sixteenth slot takes the ones before it into a table, so that a lookup stays short and overwritten values are
 * let go. That table grows in place until it is pinned; then a new one begins, and tables of like size merge.
 */
export interface Slot {
  readonly key: string
  readonly value: unknown
  /** When it was written, or 0 for a value that was handed in. */
  version: number
  /** The schemas whose output it is, and the marks of origins.ts. */
  parses: Parses
  older: Slot | undefined
  /** How many slots lie between this one and the nearest table, this one included. */
  loose: number
  table: Table | undefined
}

/** A value with its notes. */
export type Noted = Pick<Slot, 'value' | 'parses'>

/** Says that a slot's value is what a schema gave. */
export interface Parse {
  readonly schema: object
  /** What the schema was given for it. */
  readonly input: unknown
  /** Set if it is one key of an object schema. */
  readonly among?: Among
  /** A step has had the value `raw`, or it comes from a store, where a deployment may have changed the schema since. */
  readonly isDoubtful?: boolean
  /** The store did not keep the input, so the value cannot be checked again. */
  readonly lacksInput?: boolean
}

/** One key's part in a parse by an object schema. */
export interface Among {
  /** The schema's name for it. `.isolate` may have given it another since. */
  readonly key: string
  /** The version of the values at the parse, and how many keys it gave. The two tell one parse from another. */
  readonly at: number
  readonly size: number
  /** The schema refused the params, before the run was stored. The value is then still the input. */
  readonly issues?: readonly Issue[] | undefined
}

export type Parses = readonly Parse[] | undefined

export type Slots = Slot | undefined

type Table = Map<string, Slot>

const MOST_LOOSE = 16

export function withSlot(older: Slots, key: string, value: unknown, version: number, parses?: Parses): Slot {
  const loose = older ? older.loose + 1 : 1
  const slot: Slot = { key, value, version, parses, older, loose, table: undefined }
  if (loose === MOST_LOOSE) fold(slot)
  return slot
}

export function findSlot(slots: Slots, key: string): Slot | undefined {
  for (let slot = slots; slot; slot = slot.older) {
    if (slot.key === key) return slot
    const found = slot.table?.get(key)
    if (found) return found
  }
  return undefined
}

/** The newest slot of each key, in the order that the keys first came. */
export function tableOf(slots: Slots): Table {
  if (!slots) return new Map()
  const table = tableOf(slots.older)
  for (const slot of slots.table?.values() ?? [slots]) table.set(slot.key, slot)
  return table
}

/** The same as a list. It makes no table for one slot, the usual case, nor where there is one that may grow. */
export function newestSlots(slots: Slots): Slot[] {
  if (!slots) return []
  if (!slots.older && !slots.table) return [slots]
  const { table, older } = nearestTable(slots) ?? {}
  if (!table || older || pinned.has(table)) return [...tableOf(slots).values()]
  takeLoose(table, slots)
  return [...table.values()]
}

/** All that the heads lead to, the overwritten too, each once. */
export function everySlot(heads: readonly Slots[]): Set<Slot> {
  const slots = new Set(heads.filter((head) => head !== undefined))
  for (const { older, table } of slots) {
    if (older) slots.add(older)
    for (const slot of table?.values() ?? []) slots.add(slot)
  }
  return slots
}

const pinned = new WeakSet<Table>()

/** Keeps a head as it is, whatever is added later. */
export function pin(slots: Slots): Slots {
  const table = nearestTable(slots)?.table
  if (table) pinned.add(table)
  return slots
}

function nearestTable(slots: Slots): Slots {
  return slots && !slots.table ? nearestTable(slots.older) : slots
}

function fold(head: Slot): void {
  const nearest = nearestTable(head)
  const growing = nearest?.table && !pinned.has(nearest.table) ? nearest.table : undefined
  let table = growing ?? new Map()
  let older = growing ? nearest?.older : nearest
  takeLoose(table, head)
  for (; older?.table && older.table.size <= 2 * table.size; older = older.older) {
    table = new Map([...older.table, ...table])
  }
  head.table = table
  head.older = older
  head.loose = 0
}

/** It takes copies, since a slot in a table must not keep the list that it came from alive. */
function takeLoose(table: Table, slots: Slots): void {
  if (!slots || slots.table) return
  takeLoose(table, slots.older)
  table.set(slots.key, withSlot(undefined, slots.key, slots.value, slots.version, slots.parses))
}
