import { isObject } from '../../shared/values.js'
import { emptyOf, fill } from './containers.js'
import { emptyError, setField } from './error-parts.js'
import type { Kind } from './heap.js'
import { readLeaves } from './leaves.js'

/** What a codec made of a value. */
export type Stored = readonly [codec: string, data: unknown]

/** devalue's marks for a hole, and for an array that lists only the indexes that it has. */
export const HOLE = -2
export const SPARSE = -7

/** Stands for a part that is written in place, such as a key. Any other part is the index of an entry. */
class InPlace {
  constructor(readonly value: unknown) {}
}

interface Container {
  readonly kind: Kind | 'error' | 'codec'
  readonly parts: readonly unknown[]
}

interface Frame extends Container {
  readonly index: number
  readonly read: unknown[]
}

/**
 * Reads devalue's JSON, without the recursion of devalue's own reader. Yields what each codec stored, inner ones first, and is
 * given the value.
 */
export function* unflatten(json: unknown): Generator<Stored, unknown, unknown> {
  const containers = Array.isArray(json) ? json.map(containerOf) : []
  if (!containers[0]) return readLeaves(json)
  const leaves = containers.flatMap((container, index) => (container ? [] : [index]))
  const leafValues = readLeaves([leaves, ...(json as unknown[]).slice(1)]) as unknown[]
  const values = new Map<unknown, unknown>(leaves.map((index, at) => [index, leafValues[at]]))
  const frames: Frame[] = []
  const open = (index: number): void => {
    const { kind, parts } = containers[index] as Container
    const [name, message] = kind === 'error' ? parts.map((part) => values.get(part) as string) : []
    values.set(
      index,
      kind === 'codec' ? undefined : kind === 'error' ? emptyError(`${name}`, `${message}`) : emptyOf(kind),
    )
    frames.push({ kind, parts, index, read: [] })
  }
  open(0)
  for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
    const { kind, parts, index, read } = frame
    if (read.length < parts.length) {
      const part = parts[read.length]
      if (part instanceof InPlace) read.push(part.value)
      else if (values.has(part)) read.push(values.get(part))
      else if (typeof part === 'number' && containers[part]) open(part)
      else read.push(readNegative(part))
      continue
    }
    frames.pop()
    if (kind === 'codec') values.set(index, yield read[0] as Stored)
    else if (kind !== 'error') fill(kind, values.get(index) as object, read)
    else for (let at = 2; at < read.length; at += 2) setField(values.get(index) as Error, `${read[at]}`, read[at + 1])
  }
  return values.get(0)
}

function readNegative(index: unknown): unknown {
  if (typeof index !== 'number' || index >= 0) throw new RangeError('A value refers to an entry that is missing')
  return readLeaves(index)
}

function containerOf(entry: unknown): Container | undefined {
  if (!isObject(entry)) return undefined
  if (!Array.isArray(entry)) return { kind: 'o', parts: keyed(Object.entries(entry).flat()) }
  const [tag] = entry
  if (tag === SPARSE) return withHoles(entry[1], entry.slice(2))
  if (typeof tag !== 'string') {
    if (!entry.includes(HOLE)) return { kind: 'a', parts: entry }
    return withHoles(
      entry.length,
      entry.flatMap((part, index) => (part === HOLE ? [] : [index, part])),
    )
  }
  const parts = entry.slice(1)
  if (tag === 'Map' || tag === 'Set') return { kind: tag === 'Map' ? 'm' : 's', parts }
  if (tag === 'null') return { kind: 'n', parts: keyed(parts) }
  if (tag === 'Error') return { kind: 'error', parts: [...parts.slice(0, 2), ...keyed(parts.slice(2))] }
  return tag === 'Codec' ? { kind: 'codec', parts } : undefined
}

function withHoles(length: unknown, items: readonly unknown[]): Container {
  return { kind: 'h', parts: keyed([...items, 'length', new InPlace(length)]) }
}

function keyed(parts: readonly unknown[]): unknown[] {
  return parts.map((part, at) => (at % 2 === 0 ? new InPlace(part) : part))
}
