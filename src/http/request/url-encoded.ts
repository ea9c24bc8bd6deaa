import { BadRequest, quoted } from './bad-request.js'
import { fromBinary, startsWith, toBinary, withoutEscapes } from './bytes.js'
import { CHARSET_FIELD, type Fields, formOf } from './fields.js'
import { encodingNamed, markedEncoding, textOf, UTF_8_MARK, wideEncoding } from './text.js'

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

export function parseForm(body: Uint8Array, declared: string | undefined): Fields {
  const marked = markedEncoding(body)
  const whole = marked ?? wideEncoding(body)
  if (whole && whole !== 'utf-8') return parseForm(new TextEncoder().encode(textOf(body, whole, 'The form')), 'utf-8')
  const binary = toBinary(startsWith(body, UTF_8_MARK) ? body.subarray(UTF_8_MARK.length) : body)
  // A form's own line breaks are escaped. This one ends the file that it was sent from.
  const pairs = pairsOf(binary.replace(/\r?\n$/, ''))
  const charset = marked ?? declared ?? pairs.find(([key]) => key === CHARSET_FIELD)?.[1]
  if (encodingNamed(charset).startsWith('utf-16'))
    throw new BadRequest(415, 'The form says that it is UTF-16, and is not. Send UTF-8, with escapes of UTF-8.')
  const decode = (part: string, what: string): string => {
    if (/^[\w.*-]*$/.test(part)) return part
    checkEscapes(part, what)
    return textOf(fromBinary(withoutEscapes(spaced(part))), charset, what)
  }
  return formOf(
    pairs.map(([key, value]) => [decode(key, 'The name of a field'), decode(value, `The field ${quoted(key)}`)]),
  )
}

/** JavaScript's old `escape` writes these, and no standard reads them. */
function checkEscapes(part: string, what: string): void {
  const [found] = /%u[\da-fA-F]{4}/.exec(part) ?? []
  if (found) throw new BadRequest(400, `${what} has the escape ${found}, which is not UTF-8. Use encodeURIComponent.`)
}
