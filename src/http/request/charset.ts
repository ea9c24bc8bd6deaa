import { BadRequest, quoted } from './bad-request.js'

const UTF_8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

/** A TextDecoder takes the names of ASCII for Windows-1252, and so would damage the UTF-8 that clients send under them. */
const NAMES_OF_UTF_8 = /^(|utf-8|ascii|us-ascii|ansi_x3\.4-1968)$/i

/** No TextDecoder has these, and in them the bytes of ASCII mean something else. */
const NOT_LIKE_ASCII = /ebcdic|^(ibm|cp)-?0*(37|500|1047|114\d)$|utf.?(7|32)|ucs.?4|^hz|2022/i

/** These write other characters with the bytes of ASCII. */
const WRITTEN_IN_ASCII = /^(utf-16|iso-2022)/

/** No real text has one. */
const HIGH_CONTROL = /[\x80-\x9f]/

/** Node lacks the Windows and Hong Kong parts of these, and gives control or private characters for them. */
const EAST_ASIAN = /^(big5|euc-jp|euc-kr|gbk|shift_jis)$/
const UNMAPPED = /[\x80-\x9f\ue000-\uf8ff]/

/**
 * A word or two of another charset can be valid UTF-8 by chance: `Ні` in Windows-1251 reads as `ͳ`. Chance gives stray
 * characters of two bytes, and hardly ever one of these.
 */
const SIGNS_OF_UTF_8 = [
  // A character of three or four bytes, as in Chinese or an emoji.
  /[\u0800-\uffff]/,
  // An accented letter in a Latin word.
  /[a-z][\u00c0-\u024f]|[\u00c0-\u024f][a-z]/i,
]

/** These count only against a charset of one byte a letter. In one of two, everyday words give them: `谢谢` reads as `лл`. */
const WEAKER_SIGNS = [
  // Western letters and signs, and no others.
  /^\p{ASCII}*[\u00a0-\u00ff][\p{ASCII}\u00a0-\u00ff]*$/u,
  // Two letters of Cyrillic, Greek, Hebrew or Arabic.
  /[\u0400-\u045f]{2}|[\u0386-\u03ce]{2}|[\u05d0-\u05ea]{2}|[\u0621-\u064a]{2}/,
]

/** The text, with any byte-order mark, if the bytes are valid UTF-8. */
export function asUtf8(bytes: Uint8Array): string | undefined {
  return tryDecode(bytes, 'utf-8')
}

/** Many clients send UTF-8 under whatever label their platform has. Gives `utf-8` for that, and otherwise the label. */
export function trueCharset(bytes: Uint8Array, label = ''): string {
  const text = NAMES_OF_UTF_8.test(label) ? undefined : asUtf8(bytes)
  if (text === undefined) return label
  const encoding = knownEncoding(label)
  if (!encoding) return NOT_LIKE_ASCII.test(label) ? label : 'utf-8'
  if (encoding.startsWith('utf-16') && text.includes('\0')) return label
  const isAscii = text.length === bytes.length
  if (isAscii && !WRITTEN_IN_ASCII.test(encoding)) return 'utf-8'
  const asLabelled = tryDecode(bytes, encoding)
  const fitsLabel = asLabelled !== undefined && !HIGH_CONTROL.test(asLabelled)
  const hasWideLetters = EAST_ASIAN.test(encoding) || encoding === 'gb18030'
  const signs = hasWideLetters ? SIGNS_OF_UTF_8 : [...SIGNS_OF_UTF_8, ...WEAKER_SIGNS]
  return fitsLabel && !signs.some((sign) => sign.test(text)) ? label : 'utf-8'
}

export function encodingNamed(charset = ''): string {
  const encoding = knownEncoding(charset)
  if (encoding) return encoding
  throw new BadRequest(415, `The charset ${quoted(charset)} is not supported. Send UTF-8.`)
}

export function isUtf16(charset = ''): boolean {
  return knownEncoding(charset)?.startsWith('utf-16') === true
}

function knownEncoding(charset: string): string | undefined {
  if (NAMES_OF_UTF_8.test(charset)) return 'utf-8'
  try {
    return new TextDecoder(charset).encoding
  } catch {
    return undefined
  }
}

export function tryDecode(bytes: Uint8Array, encoding: string): string | undefined {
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
