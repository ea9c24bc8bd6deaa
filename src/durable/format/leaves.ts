import { stringify, unflatten } from 'devalue'
import { builtInName } from './containers.js'

// The values that hold no others. devalue knows how each is written.

const AS_TEXT = /^(Date|RegExp|URL|URLSearchParams|Number|String|Boolean|BigInt)$/
const TEMPORAL = /^Temporal\.(Duration|Instant|Plain(Date|Time|DateTime|MonthDay|YearMonth)|ZonedDateTime)$/

/** devalue would save the whole buffer behind a view, with whatever else is in it. */
const operations = {
  viewInfo(view: ArrayBufferView & { length?: number }) {
    const { byteLength, length } = view
    const { buffer } = new Uint8Array(view.buffer, view.byteOffset, byteLength).slice()
    return { buffer, byteOffset: 0, byteLength, length, bufferByteLength: byteLength }
  },
}

export function isLeaf(value: object): boolean {
  if (isBuffer(value)) return true
  const name = builtInName(value) ?? ''
  if (ArrayBuffer.isView(value)) return name !== ''
  // An instance from a polyfill that is not global could be written, and never read.
  return name === 'ArrayBuffer' || AS_TEXT.test(name) || (TEMPORAL.test(name) && 'Temporal' in globalThis)
}

/** The length of the base64 text of a value that is bytes, and 0 for any other. */
export function base64Length(value: unknown): number {
  const bytes = (value as Partial<ArrayBuffer>).byteLength
  return typeof bytes === 'number' ? Math.ceil(bytes / 3) * 4 : 0
}

/** Its entry in devalue's JSON. `append` adds an entry that this one refers to, and returns the index. */
export function writeLeaf(value: unknown, append: (entry: unknown) => number): unknown {
  if (isBuffer(value)) return ['Buffer', append([append(value.toString('base64'))])]
  const [entry, inner] = JSON.parse(stringify(value, undefined, { operations }))
  return inner === undefined ? entry : [entry[0], append(inner)]
}

export function readLeaves(json: unknown): unknown {
  return unflatten(json as unknown[], { Buffer: ([text]: [string]) => Buffer.from(text, 'base64') })
}

/** devalue has no entry for `undefined` and the numbers that JSON lacks, but a negative index. */
export function negativeIndexOf(value: unknown): number | undefined {
  const hasOne = value === undefined || (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0)))
  return hasOne ? Number(stringify(value)) : undefined
}

function isBuffer(value: unknown): value is Buffer {
  return globalThis.Buffer?.isBuffer(value) === true
}
