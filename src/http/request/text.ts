import { BadRequest, quoted } from './bad-request.js'
import { startsWith } from './bytes.js'

const UTF_8 = new TextDecoder('utf-8', { fatal: true })

export const UTF_8_MARK = [0xef, 0xbb, 0xbf]

const MARKS: readonly [encoding: string, mark: readonly number[]][] = [
  ['utf-8', UTF_8_MARK],
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

/** A TextDecoder takes these for Windows-1252, and so would damage the UTF-8 that clients send under them. */
const ASCII = /^(|ascii|us-ascii|ansi_x3\.4-1968)$/i

/** Node lacks the Windows and Hong Kong parts of these, and gives control or private characters for them. */
const EAST_ASIAN = /^(big5|euc-jp|euc-kr|gbk|shift_jis)$/
const UNMAPPED = /[\x80-\x9f\ue000-\uf8ff]/

/** Decodes by the byte-order mark, or else by `charset`. It refuses what it could only damage. `what` starts a message. */
export function textOf(bytes: Uint8Array, charset: string | undefined, what: string): string {
  const marked = markedEncoding(bytes)
  const declared = encodingNamed(marked ?? charset)
  const wide = marked ? undefined : wideEncoding(bytes)
  if (wide && !declared.startsWith('utf-16'))
    throw new BadRequest(400, `${what} looks like UTF-16. Send UTF-8, or add charset=${wide} to its Content-Type.`)
  const encoding = wide ?? declared
  if (!marked && encoding === 'windows-1252' && isBeyondAscii(bytes) && tryDecode(bytes, 'utf-8') !== undefined)
    throw new BadRequest(400, `${what} is valid UTF-8, but its charset is ${quoted(charset ?? '')}. Say charset=utf-8.`)
  const text = tryDecode(bytes, encoding)
  if (text !== undefined) return text
  const advice = 'Send UTF-8, or name the right charset in the Content-Type.'
  throw new BadRequest(400, `${what} is not valid ${encoding.toUpperCase()}. ${advice}`)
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

export function encodingNamed(charset = ''): string {
  if (ASCII.test(charset) || /^utf-8$/i.test(charset)) return 'utf-8'
  try {
    return new TextDecoder(charset).encoding
  } catch {
    throw new BadRequest(415, `The charset ${quoted(charset)} is not supported. Send UTF-8.`)
  }
}

function isBeyondAscii(bytes: Uint8Array): boolean {
  return bytes.some((byte) => byte > 0x7f)
}

function tryDecode(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    if (encoding === 'utf-8') return UTF_8.decode(bytes)
    // Unless it streams, some versions of Node decode Windows-1252 as Latin-1, and lose the euro sign.
    const decoder = new TextDecoder(encoding, { fatal: true })
    const text = decoder.decode(bytes, { stream: true }) + decoder.decode()
    return EAST_ASIAN.test(encoding) && UNMAPPED.test(text) ? undefined : text
  } catch {
    return undefined
  }
}
