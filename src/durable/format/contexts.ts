import { isData } from '../../context/data.js'
import { type Slot, tableOf } from '../../context/slots.js'
import { ABSENT, Unsaved, type Values } from '../../context/values.js'
import type { Declarations } from '../../contract/declaration.js'
import { RunError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import type { Row } from '../store/backend.js'
import { isCodecFault } from './codec.js'
import { type Heap, type Item, isRef, type Move, type Ref } from './heap.js'
import { fromItem, toItem, toKey } from './items.js'
import type { KeyStorage } from './keys.js'
import { INPUT, NOTE, type ParseNotes, type PrintedNote } from './parse-notes.js'
import { corrupt } from './row.js'
import { type PutOptions, ValueTable } from './value-table.js'

/** The keys of a context, or of a part of one. */
export type Layer = readonly (Pick<Slot, 'key' | 'value' | 'version'> & Partial<Pick<Slot, 'parses'>>)[]

const DELETED = '#deleted'
const LEFT_OUT = '#leftOut'

export interface SaveOptions {
  /**
   * Names the layers that are much alike, such as `root`. Each is written as its difference from the last of that role.
   */
  readonly role?: string
  /**
   * Search every value for changes in place. By default only those that are or hold something passed by reference are
   * searched.
   */
  readonly isThorough?: boolean
  /** The declarations in force, which tell the `raw` keys. */
  readonly rules?: Declarations
  /** The ref to save the layer under, if one was reserved. */
  readonly ref?: Ref
  /** Hears of each key that cannot be saved, which is then left out. Without it, such a key is an error. */
  readonly onFault?: (key: string, fault: RunError) => void
  /**
   * Called in the place of `onFault` if a codec throws for a value that it has stored before. The key keeps what was
   * stored then.
   */
  readonly onStale?: (key: string, fault: RunError) => void
}

/** The keys of these layers. Where two have the same key, the later one wins. */
export function flatten(...layers: readonly Values[]): Layer {
  return [...new Map(layers.flatMap(({ slots }) => [...tableOf(slots)])).values()]
}

/** Every key that is visible from `values`, with the layers `above` laid over them. */
export function wholeOf(values: Values, ...above: readonly Values[]): Layer {
  const layers = [...above]
  for (let layer: Values | undefined = values; layer; layer = layer.parent) layers.unshift(layer)
  return flatten(...layers)
}

export function seed(values: Values, layer: Layer): Values {
  for (const { key, value, version, parses } of layer) values.seed(key, value, version, parses)
  return values
}

/** Writes the contexts of one run to its heap, and reads them back. A context is a node of keys, versions and items. */
export class Contexts {
  /** If set, a load succeeds although a codec cannot fetch a value. Only code that reads that value gets the error. */
  isLenient = false
  /** The stored item of each value that could not be fetched, so that the next save keeps it. */
  private readonly unfetched = new Map<Unsaved, Item>()
  private readonly table: ValueTable
  private readonly lastOfKey = new Map<string, Item>()
  private readonly versionOfKey = new Map<string, number>()
  private readonly lastOfRole = new Map<string | undefined, Ref>()
  /** The keys that have been `raw`, or have held a class instance or the like. */
  private readonly changeable = new Set<string>()
  /** The values that cannot be saved, so that a large one is not searched again at every step. */
  private readonly faults = new WeakMap<object, RunError>()

  constructor(
    private readonly heap: Heap,
    private readonly storage: KeyStorage,
    private readonly row: Pick<Row, 'uid' | 'flow'>,
    private readonly flow: string,
    private readonly notes?: ParseNotes,
  ) {
    this.table = new ValueTable(heap, storage.serializer, flow)
  }

  async save(
    layer: Layer,
    { role, isThorough, rules, ref = this.heap.reserve(), onFault, onStale }: SaveOptions = {},
  ): Promise<Ref> {
    const items: Item[] = []
    for (const slot of layer) {
      const { key, value, version } = slot
      for (const note of this.notes?.print(slot, this.storage) ?? []) items.push(...(await this.saveNote(key, note)))
      let item: Item | undefined = value === ABSENT ? DELETED : undefined
      try {
        const marked = this.storage.serializer.byKey(key, value)
        // A step may write an object of its own again, after it has changed it.
        const mayDiffer = isThorough || this.versionOfKey.get(key) !== version || this.isChangeable(key, value, rules)
        this.versionOfKey.set(key, version)
        item ??= toItem(marked) ?? (await this.saveValue(key, marked, mayDiffer))
      } catch (fault) {
        if (!onFault) throw fault
        const stale = isCodecFault(fault) ? await this.asLastStored(key, value) : undefined
        const listener = stale === undefined ? onFault : onStale
        listener?.(key, fault as RunError)
        item = stale ?? LEFT_OUT
      }
      items.push(toKey(key), version, item)
    }
    this.heap.define(ref, 'c', items, role && this.lastOfRole.get(role))
    this.lastOfRole.set(role, ref)
    return ref
  }

  /** Saves what a step may have changed in place in the values that it read. It throws if one cannot be saved. */
  async refresh(read: Layer, rules: Declarations | undefined): Promise<void> {
    for (const { key, value } of read)
      await this.saveValue(key, this.storage.serializer.byKey(key, value), this.isChangeable(key, value, rules))
  }

  takeMoves(): Move[] {
    return this.table.moves.splice(0)
  }

  /** `key` names the value in errors, and finds the earlier value that this one replaces. */
  async saveValue(key: string, value: unknown, isThorough = false): Promise<Item> {
    if (value instanceof Unsaved) return this.itemBehind(value)
    const known = !isThorough && isObject(value) && this.faults.get(value)
    if (known) throw known
    const checkSize: PutOptions['checkSize'] = (...size) =>
      this.storage.checkSize(`\`${key}\` in ${this.flow}`, ...size)
    try {
      const item = await this.noting(key, () =>
        this.table.put(value, { like: this.lastOfKey.get(key), isThorough, checkSize }),
      )
      this.lastOfKey.set(key, item)
      return item
    } catch (error) {
      this.lastOfKey.delete(key)
      const fault = await this.storage.serializer.explain(this.flow, key, value, error)
      if (isObject(value) && fault.code !== 'codec_failed') this.faults.set(value, fault)
      throw fault
    }
  }

  /** A step's return value is often an accident, so one that cannot be saved is dropped in silence. */
  async saveReturned(value: unknown): Promise<Item | undefined> {
    return value === undefined ? undefined : this.saveValue('value', value, true).catch(() => undefined)
  }

  async load(ref: Ref | undefined, role?: string): Promise<Layer> {
    const layer: Layer[number][] = []
    const notes: PrintedNote[] = []
    for (const [key, version, item] of this.entriesOf(ref)) {
      const value = item === DELETED ? ABSENT : item === LEFT_OUT ? this.unsaved(key) : await this.loadValue(key, item)
      if (version === NOTE) notes.push({ text: value as string })
      if (version === INPUT) Object.assign(notes.at(-1) ?? {}, { input: value })
      if (version < 0) continue
      layer.push({ key, value, version, parses: this.notes?.read(key, value, notes.splice(0)) })
      this.versionOfKey.set(key, version)
    }
    if (role) this.lastOfRole.set(role, ref as Ref)
    return layer
  }

  async loadValue(key: string, item: Item | undefined): Promise<unknown> {
    if (!isRef(item)) return item === undefined ? undefined : fromItem(item)
    this.lastOfKey.set(key, item)
    return this.noting(key, () => this.table.get(item)).catch((error) => {
      if (this.isLenient && isCodecFault(error)) return this.standInFor(item, error)
      throw error instanceof RunError ? error : corrupt(this.row, error)
    })
  }

  keysOf(ref: Ref | undefined): [key: string, version: number, item: Item][] {
    return this.entriesOf(ref).filter(([, version]) => version >= 0)
  }

  /** What a codec last stored for a value. Unlike a normal save, this does not look for changes in place. */
  private async asLastStored(key: string, value: unknown): Promise<Item | undefined> {
    const marked = this.storage.serializer.byKey(key, value)
    return this.table.leafOf(value) ?? this.saveValue(key, marked).catch(() => undefined)
  }

  private standInFor(item: Item, fault: RunError): Unsaved {
    const standIn = new Unsaved(fault)
    this.unfetched.set(standIn, item)
    return standIn
  }

  /** It throws for a value that was never saved. */
  private itemBehind(standIn: Unsaved): Item {
    const item = this.unfetched.get(standIn)
    if (this.heap.has(item)) return item
    throw standIn.error
  }

  private async saveNote(key: string, { text, input }: PrintedNote): Promise<Item[]> {
    const note = [toKey(key), NOTE, toKey(text)]
    if (input === undefined) return note
    try {
      return [...note, toKey(key), INPUT, toItem(input) ?? (await this.saveValue(`the input of ${key}`, input))]
    } catch {
      // The run can go on without it. A schema that needs it later is given the parsed value.
      return note
    }
  }

  /** A context's entries. A key's parse notes come before the key itself. */
  private entriesOf(ref: Ref | undefined): [key: string, version: number, item: Item][] {
    if (!this.heap.has(ref) || this.heap.kindOf(ref) !== 'c') throw corrupt(this.row)
    const items = this.heap.itemsOf(ref)
    return Array.from({ length: items.length / 3 }, (_, index) => {
      const [key, version, item] = items.slice(index * 3, index * 3 + 3) as [string, number, Item]
      return [fromItem(key) as string, version, item]
    })
  }

  private isChangeable(key: string, value: unknown, rules: Declarations | undefined): boolean {
    if (rules?.get(key)?.raw) this.changeable.add(key)
    return isObject(value) && (this.changeable.has(key) || !isData(value))
  }

  private async noting<Answer>(key: string, work: () => Promise<Answer>): Promise<Answer> {
    const { leaves } = this.table
    const answer = await work()
    if (this.table.leaves > leaves) this.changeable.add(key)
    return answer
  }

  private unsaved(key: string): Unsaved {
    const advice =
      "Keep only plain data in the context, within the store's `maxBytes`, or give the store a codec for it."
    const problem = `${this.flow} could not save \`${key}\`, and the process that had it is gone.`
    return new Unsaved(new RunError('unserialisable', `${problem} ${advice}`))
  }
}
