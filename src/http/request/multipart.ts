// The platform's `formData()` decodes names and fields as UTF-8, and replaces what is not.
import { BadRequest, quoted } from './bad-request.js'
import { type Bytes, fromBinary, joined, startsWith, toBinary, withoutEscapes } from './bytes.js'
import { isUtf16, trueCharset } from './charset.js'
import { CHARSET_FIELD, type Fields, formOf } from './fields.js'
import { type HeaderValue, parseHeaderValue } from './header-value.js'
import { documentOf, fieldOf, textOf, UTF_8_MARK } from './text.js'

const [CR, LF, DASH] = [0x0d, 0x0a, 0x2d]
const LONGEST_HEADERS = 16_384

/** Some clients put the charset in a part's Content-Transfer-Encoding. */
const UNCHANGED = /^(|binary|[78]-?bit|identity|none|utf-?8)$/

interface Part {
  /** The parameters of its Content-Disposition, not yet decoded. */
  readonly names: HeaderValue['parameters']
  readonly type: string | undefined
  readonly content: Bytes
}

export function parseMultipart(body: Bytes, { parameters }: HeaderValue): Fields {
  const boundary = parameters.get('boundary') || malformed('its Content-Type has no boundary')
  const parts = split(body, fromBinary(`--${boundary}`)).map(toPart)
  const named = parts.find(({ names }) => names.get('name') === CHARSET_FIELD)
  const label = named ? toBinary(named.content) : parameters.get('charset')
  // All the fields are judged together, since a short one can be valid in two charsets.
  const charset = !label || isUtf16(label) ? label : trueCharset(joined(parts.flatMap(textsOf)), label)
  return formOf(parts.map((part) => toField(part, charset)))
}

/** What a part has in the charset of the whole form. */
function textsOf({ names, type, content }: Part): Bytes[] {
  const inHeader = fromBinary(`${names.get('name') ?? ''} ${names.get('filename') ?? ''} `)
  const isFile = names.has('filename') || names.has('filename*')
  return isFile || labelIn(type) !== undefined ? [inHeader] : [inHeader, content]
}

function labelIn(type = ''): string | undefined {
  return parseHeaderValue(type).parameters.get('charset')
}

function malformed(problem: string): never {
  throw new BadRequest(400, `The multipart body is malformed: ${problem}.`)
}

/** What lies between the lines that are the delimiter. They all end as the first does, in CRLF or in LF alone. */
function split(body: Bytes, delimiter: Bytes): Bytes[] {
  const parts: Bytes[] = []
  let start: number | undefined
  let lineBreak = 0
  for (let line = startsWith(body, UTF_8_MARK) ? UTF_8_MARK.length : 0; line < body.length; ) {
    const next = body.indexOf(LF, line) + 1 || body.length
    const rest = startsWith(body, delimiter, line) ? toBinary(body.subarray(line + delimiter.length, next)) : 'x'
    if (/^(--)?\s*$/.test(rest)) {
      if (start !== undefined) parts.push(body.subarray(start, line - (body[line - 2] === CR ? lineBreak : 1)))
      if (body[line + delimiter.length] === DASH) return parts
      lineBreak ||= body[next - 2] === CR ? 2 : 1
      start = next
    }
    line = next
  }
  return malformed(
    start === undefined ? 'it lacks the boundary that its Content-Type names' : 'it has no last boundary',
  )
}

function toPart(bytes: Bytes): Part {
  const headers = new Map<string, string>()
  let [line, name] = [0, '']
  for (let text = ' '; text !== ''; ) {
    const next = bytes.indexOf(LF, line) + 1
    if (next === 0 && line < bytes.length) malformed('a part has no empty line after its headers')
    if (next > LONGEST_HEADERS) malformed(`a part has more than ${LONGEST_HEADERS} bytes of headers`)
    text = toBinary(bytes.subarray(line, next)).replace(/\r?\n$/, '')
    line = next || line
    const [, starts, value = text] = /^([^\s:]+):(.*)/s.exec(text) ?? []
    name = starts?.toLowerCase() ?? name
    headers.set(name, (starts ? '' : (headers.get(name) ?? '')) + value)
  }
  const { parameters: names } = parseHeaderValue(headers.get('content-disposition') ?? '')
  const content = transferred(bytes.subarray(line), headers.get('content-transfer-encoding')?.trim().toLowerCase())
  return { names, type: headers.get('content-type')?.trim(), content }
}

function transferred(content: Bytes, encoding = 'binary'): Bytes {
  if (UNCHANGED.test(encoding)) return content
  if (encoding === 'base64') return fromBase64(toBinary(content))
  if (encoding === 'quoted-printable')
    return fromBinary(withoutEscapes(toBinary(content).replace(/=\r?\n/g, ''), /=([\da-f]{2})/gi))
  throw new BadRequest(
    415,
    `The Content-Transfer-Encoding ${quoted(encoding)} is not supported. Send the part as it is.`,
  )
}

function fromBase64(text: string): Bytes {
  try {
    return fromBinary(atob(text))
  } catch {
    return malformed('it has base64 that is not valid')
  }
}

function toField({ names, type, content }: Part, formCharset: string | undefined): [string, string | File] {
  const key = nameIn(names, 'name', formCharset) ?? malformed('a part has no name in its Content-Disposition')
  const path = nameIn(names, 'filename', formCharset)
  // Internet Explorer sends the whole path.
  if (path !== undefined)
    return [key, new File([content], path.replace(/^([a-z]:|\\)\\(.*\\)?/is, ''), { type: type ?? 'text/plain' })]
  const label = labelIn(type)
  const what = `The field ${quoted(key)}`
  return [key, label === undefined ? documentOf(content, formCharset, what) : textOf(content, label, what)]
}

/** Browsers send a name as it is. .NET and mail libraries encode it, by RFC 8187 or as the words of RFC 2047. */
function nameIn(names: Part['names'], parameter: string, formCharset: string | undefined): string | undefined {
  const what = `The ${parameter} of a part`
  const [, charset, escaped] = /^([^']*)'[^']*'(.*)$/s.exec(names.get(`${parameter}*`) ?? '') ?? []
  if (escaped !== undefined) return textOf(fromBinary(withoutEscapes(escaped)), charset, what)
  const given = names.get(parameter)
  if (given === undefined) return undefined
  const [, wordCharset, base64] = /^=\?([\w-]+)\?b\?([^?]*)\?=$/i.exec(given) ?? []
  if (base64 !== undefined) return textOf(fromBase64(base64), wordCharset, what)
  // The headers of a part are never UTF-16, whatever its content is.
  const inHeader = isUtf16(formCharset) ? undefined : formCharset
  return fieldOf(fromBinary(withoutEscapes(given, /%(22|0D|0A)/g)), inHeader, what)
}
