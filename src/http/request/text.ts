import { BadRequest } from './bad-request.js'
import { startsWith } from './bytes.js'
import { asUtf8, encodingNamed, isUtf16, trueCharset, tryDecode } from './charset.js'

export const UTF_8_MARK = [0xef, 0xbb, 0xbf]

const MARKS: readonly [encoding: string, mark: readonly number[]][] = [
  ['utf-8', UTF_8_MARK],
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

/** UTF-16 has zeros and ISO-2022 has escapes. JSON in UTF-8 has neither. */
const NEVER_IN_JSON = [0x00, 0x1b]

/** JSON that is valid UTF-8 is UTF-8, whatever its label: RFC 8259, section 11. */
export function jsonTextOf(bytes: Uint8Array, label: string | undefined): string {
  const text = asUtf8(bytes)
  const isUtf8 = text !== undefined && !NEVER_IN_JSON.some((byte) => bytes.includes(byte))
  return isUtf8 ? withoutMark(text) : textOf(bytes, wideEncoding(bytes) ?? label, 'The body')
}

/** Decodes a whole text by its byte-order mark, or else by its label. `what` starts a message. */
export function textOf(bytes: Uint8Array, label: string | undefined, what: string): string {
  return documentOf(bytes, trueCharset(bytes, label), what)
}

/** The same, for a charset that is known to be the true one. */
export function documentOf(bytes: Uint8Array, charset: string | undefined, what: string): string {
  const marked = markedEncoding(bytes)
  if (marked) return withoutMark(decoded(bytes, marked, what))
  const wide = wideEncoding(bytes)
  if (wide && isUtf16(charset)) return decoded(bytes, wide, what)
  if (wide && isMostlyWide(bytes))
    throw new BadRequest(400, `${what} looks like UTF-16. Send UTF-8, or add charset=${wide} to its Content-Type.`)
  return decoded(bytes, charset, what)
}

/** Decodes a name or an escaped value. It was never a file, so in UTF-8 a mark or a zero is a character like any other. */
export function fieldOf(bytes: Uint8Array, charset: string | undefined, what: string): string {
  return asUtf8(bytes) === undefined ? documentOf(bytes, charset, what) : decoded(bytes, charset, what)
}

/** It refuses what it could only damage. */
function decoded(bytes: Uint8Array, charset: string | undefined, what: string): string {
  const encoding = encodingNamed(charset)
  // Latin-1 is the label that clients give by default, and no real text in it is valid UTF-8 unless it is ASCII.
  const text = (encoding === 'windows-1252' ? asUtf8(bytes) : undefined) ?? tryDecode(bytes, encoding)
  if (text !== undefined) return text
  const advice = 'Send UTF-8, or name the right charset in the Content-Type.'
  throw new BadRequest(400, `${what} is not valid ${encoding.toUpperCase()}. ${advice}`)
}

function withoutMark(text: string): string {
  return text.startsWith('\ufeff') ? text.slice(1) : text
}

export function markedEncoding(bytes: Uint8Array): string | undefined {
  return MARKS.find(([, mark]) => startsWith(bytes, mark))?.[0]
}

/** UTF-16 with no mark shows by the zeros of its first two characters, if those are Latin. */
export function wideEncoding(bytes: Uint8Array): string | undefined {
  if (bytes.length < 4 || (bytes[0] && bytes[1])) return undefined
  const zeros = [...bytes.subarray(0, 4)].map((byte) => (byte === 0 ? '0' : 'x')).join('')
  return { x0x0: 'utf-16le', '0x0x': 'utf-16be' }[zeros]
}

/** Other text may start with zeros too, as a list that they separate does. In Latin UTF-16 they go on. */
function isMostlyWide(bytes: Uint8Array): boolean {
  const zeros = bytes.reduce((count, byte) => count + Number(byte === 0), 0)
  return bytes.length % 2 === 0 && zeros * 3 > bytes.length
}
