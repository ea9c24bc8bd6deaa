import { BadRequest, quoted } from './bad-request.js'
import { fromBinary, toBinary, withoutEscapes } from './bytes.js'
import { asUtf8, encodingNamed, isUtf16, trueCharset } from './charset.js'
import { CHARSET_FIELD, type Fields, formOf } from './fields.js'
import { fieldOf, markedEncoding, textOf, wideEncoding } from './text.js'

/** The keys and values of a query or a form, still escaped. */
export function pairsOf(text: string): [key: string, value: string][] {
  const pairs: [string, string][] = []
  for (const pair of text.split('&')) {
    const at = pair.indexOf('=')
    if (pair !== '') pairs.push(at < 0 ? [pair, ''] : [pair.slice(0, at), pair.slice(at + 1)])
  }
  return pairs
}

export function spaced(part: string): string {
  return part.includes('+') ? part.replaceAll('+', ' ') : part
}

/** A part of a URL, which is always UTF-8. */
export function unescaped(part: string, what: string): string {
  if (!part.includes('%')) return part
  checkEscapes(part, what)
  try {
    // A percent sign that starts no escape is itself.
    return decodeURIComponent(part.replace(/%(?![\da-f]{2})/gi, '%25'))
  } catch {
    throw new BadRequest(400, `${what} has escapes that are not UTF-8, in ${quoted(part)}. Use encodeURIComponent.`)
  }
}

export function parseForm(body: Uint8Array, label: string | undefined): Fields {
  const fileEncoding = markedEncoding(body) ?? wideEncoding(body)
  if (!fileEncoding) return parseEscaped(toBinary(body), label)
  // It was sent from a file, and the line break that ends that is no part of the last value.
  const text = textOf(body, fileEncoding, 'The form').replace(/\r?\n$/, '')
  return parseEscaped(toBinary(new TextEncoder().encode(text)), 'utf-8')
}

function parseEscaped(binary: string, label: string | undefined): Fields {
  // `URLSearchParams` also takes a query with its question mark.
  const pairs = pairsOf(binary.replace(/^\?/, ''))
  const charset = charsetOf(binary, label ?? pairs.find(([key]) => key === CHARSET_FIELD)?.[1])
  const decode = (part: string, what: string): string => {
    if (/^[\w.*-]*$/.test(part)) return part
    checkEscapes(part, what)
    return fieldOf(fromBinary(withoutEscapes(spaced(part))), charset, what)
  }
  return formOf(
    pairs.map(([key, value]) => [decode(key, 'The name of a field'), decode(value, `The field ${quoted(key)}`)]),
  )
}

/** All the fields are judged together, since a short one can be valid in two charsets. */
function charsetOf(binary: string, label: string | undefined): string {
  if (label === undefined || /^utf-8$/i.test(label)) return 'utf-8'
  const bytes = fromBinary(withoutEscapes(binary))
  if (!isUtf16(label)) return encodingNamed(trueCharset(bytes, label))
  if (asUtf8(bytes) !== undefined && !bytes.includes(0)) return 'utf-8'
  throw new BadRequest(415, 'The form says that it is UTF-16, and is not. Send UTF-8, with escapes of UTF-8.')
}

/** JavaScript's old `escape` writes these, and no standard reads them. */
function checkEscapes(part: string, what: string): void {
  const [found] = /%u[\da-fA-F]{4}/.exec(part) ?? []
  if (found) throw new BadRequest(400, `${what} has the escape ${found}, which is not UTF-8. Use encodeURIComponent.`)
}
