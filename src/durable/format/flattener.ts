import { RunError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import { DEEPEST, partsOf } from './containers.js'
import { fieldsOf, isError, titleOf } from './error-parts.js'
import type { Kind } from './heap.js'
import { base64Length, isLeaf, negativeIndexOf, writeLeaf } from './leaves.js'
import { Refusal, type Segment } from './refusal.js'
import { HOLE, SPARSE, type Stored } from './unflatten.js'

export interface FlattenOptions {
  readonly hasCodec?: (value: object) => boolean
  /** Called with the size of each piece of binary data, before the work of encoding it. */
  readonly checkSize?: (size: number) => void
  /** About how many characters it may take. */
  readonly room?: number
  /** How many of the outermost containers this library has added. They are left out of depths and paths. */
  readonly wrappers?: number
}

/** A container whose parts are being written. */
interface OpenContainer extends Segment {
  readonly value: unknown
  readonly index: number
  /** The index of each part so far. A key is here as itself. */
  readonly written: unknown[]
  /** The stack index of the nearest codec: this container, or one around it. */
  readonly codecAt: number
  at: number
  /** In an error: the counts to go back to if the current field cannot be saved. */
  before?: { readonly written: number; readonly entries: number; readonly size: number }
}

/** Writes one value as devalue's JSON. devalue's own writer recurses, so a deep value would overflow the stack. */
export class Flattener {
  /** About how many characters it has written. */
  size = 0
  private readonly entries: unknown[] = []
  private readonly values: unknown[] = []
  private readonly indexes = new Map<unknown, number>()
  private readonly frames: OpenContainer[] = []
  /** Where in the stack each open container is. */
  private readonly depths = new Map<unknown, number>()

  constructor(private readonly options: FlattenOptions) {}

  /** Yields each value that has a codec, and is given what that stores. Throws a `Refusal`. */
  *flatten(root: unknown): Generator<object, unknown, Stored> {
    const top: OpenContainer = {
      kind: 'a',
      parts: [root],
      at: -1,
      value: undefined,
      index: -1,
      written: [],
      codecAt: -1,
    }
    this.frames.push(top)
    for (let frame = top; frame !== top || top.at < 0; frame = this.frames.at(-1) as OpenContainer) {
      const part = frame.parts[++frame.at]
      if (frame.at >= frame.parts.length) this.close(frame)
      else if (isInPlace(frame)) this.addInPlace(frame, part)
      else {
        try {
          frame.written.push(this.add(part, this.isForCodec(part) ? yield part : undefined))
        } catch (error) {
          this.leaveOutField(error)
        }
      }
    }
    return this.entries.length > 0 ? this.entries : top.written[0]
  }

  private get codecAt(): number {
    return (this.frames.at(-1) as OpenContainer).codecAt
  }

  private isForCodec(value: unknown): value is object {
    return Object(value) === value && !this.indexes.has(value) && this.options.hasCodec?.(value as object) === true
  }

  private addInPlace(frame: OpenContainer, part: unknown): void {
    if (frame.kind === 'error')
      frame.before = { written: frame.written.length, entries: this.entries.length, size: this.size }
    frame.written.push(part)
    this.size += String(part).length + 3
  }

  private add(value: unknown, stored: Stored | undefined): number {
    // What a codec stores must not refer back to the value itself: `fetch` would need its own result as input.
    if ((this.depths.get(value) ?? Infinity) <= this.codecAt) throw new Refusal('cycle', value)
    this.take(2)
    const known = negativeIndexOf(value) ?? this.indexes.get(value)
    if (known !== undefined) return known
    const index = this.appendValue(value)
    if (stored) this.open('codec', stored, value, index)
    else if (isObject(value)) this.addObject(value, index)
    else if (typeof value === 'bigint') this.addLeaf(value, index)
    else if (typeof value === 'function' || typeof value === 'symbol') throw new Refusal('type', value)
    else this.take(String(value).length + 1)
    return index
  }

  private addObject(value: object, index: number): void {
    const container = partsOf(value)
    if (container && container[0] !== 'd') this.open(...container, value, index)
    else if (isError(value)) this.open('error', [...titleOf(value), ...fieldsOf(value).flat()], value, index)
    else if (isLeaf(value)) this.addLeaf(value, index)
    else throw new Refusal('type', value)
  }

  private addLeaf(value: unknown, index: number): void {
    const size = base64Length(value)
    this.options.checkSize?.(size)
    this.take(size + 30)
    this.entries[index] = writeLeaf(value, (entry) => this.addInner(entry))
  }

  /** The text of equal Buffers is written once, as any other text is. */
  private addInner(entry: unknown): number {
    return isObject(entry) ? this.append(entry) : (this.indexes.get(entry) ?? this.appendValue(entry))
  }

  private open(kind: OpenContainer['kind'], parts: readonly unknown[], value: unknown, index: number): void {
    const depth = this.frames.length
    if (depth - (this.options.wrappers ?? 0) > DEEPEST) throw new Refusal('depth', value)
    const codecAt = kind === 'codec' ? depth : this.codecAt
    this.depths.set(value, depth)
    this.frames.push({ kind, parts, at: -1, value, index, written: [], codecAt })
  }

  private close({ kind, written, value, index }: OpenContainer): void {
    this.frames.pop()
    this.depths.delete(value)
    this.entries[index] = kind === 'codec' ? ['Codec', this.append(written)] : entryOf(kind, written)
  }

  private appendValue(value: unknown): number {
    const index = this.append(value)
    this.values[index] = value
    this.indexes.set(value, index)
    return index
  }

  private append(entry: unknown): number {
    return this.entries.push(entry) - 1
  }

  private take(size: number): void {
    this.size += size
    if (this.size > (this.options.room ?? Infinity)) throw new RangeError('There is no room for the value')
  }

  /** Inside an error, a field that cannot be saved is left out. Anywhere else, the whole value is refused. */
  private leaveOutField(error: unknown): void {
    if (error instanceof RunError) throw error
    const depth = this.frames.findLastIndex(({ before }) => before)
    const { before, written } = this.frames[depth] ?? {}
    if (!before || !written) {
      const refusal = error instanceof Refusal ? error : new Refusal('threw', error)
      throw refusal.at(this.frames.slice(Math.max(1, this.options.wrappers ?? 0)))
    }
    for (const { value } of this.frames.splice(depth + 1)) this.depths.delete(value)
    for (const value of this.values.splice(before.entries)) this.indexes.delete(value)
    written.length = before.written
    this.entries.length = before.entries
    this.size = before.size
  }
}

/** Keys are written in place, and so is the length of an array with holes, which is its last part. */
function isInPlace({ kind, at, parts }: OpenContainer): boolean {
  if (kind === 'h' && at === parts.length - 1) return true
  const isAmongKeys = kind === 'error' ? at > 0 : kind === 'o' || kind === 'n' || kind === 'h'
  return isAmongKeys && at % 2 === 0
}

function entryOf(kind: Kind | 'error', written: readonly unknown[]): unknown {
  if (kind === 'a') return written
  if (kind === 'h') return withHoles(written.at(-1) as number, written.slice(0, -2).map(Number))
  if (kind !== 'o') return [kind === 'm' ? 'Map' : kind === 's' ? 'Set' : kind === 'n' ? 'null' : 'Error', ...written]
  const entry: Record<string, unknown> = {}
  for (let at = 0; at < written.length; at += 2) entry[written[at] as string] = written[at + 1]
  return entry
}

/**
 * `items` alternates between an index and its value. An array with few holes is written in full, with a mark for each
 * hole.
 */
function withHoles(length: number, items: readonly number[]): unknown[] {
  const holes = length - items.length / 2
  const sizeOfIndexes = (items.length / 2) * (String(length).length + 1)
  if (holes * `${HOLE},`.length > sizeOfIndexes + `${SPARSE},${length},`.length) return [SPARSE, length, ...items]
  const entry: number[] = Array(length).fill(HOLE)
  for (let at = 0; at < items.length; at += 2) entry[items[at] as number] = items[at + 1] as number
  return entry
}
