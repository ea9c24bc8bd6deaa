import type { Context } from 'hono'
import { BadRequest } from './bad-request.js'
import type { Bytes } from './bytes.js'
import { codingsOf, isGzip, packedSize, unpackAll } from './compression.js'
import { formOf } from './fields.js'
import { parseHeaderValue } from './header-value.js'
import { parseMultipart } from './multipart.js'
import { receive } from './receive.js'
import { jsonTextOf, textOf } from './text.js'
import { parseForm } from './url-encoded.js'

export interface Body {
  /** As the client sent it. `undefined` if middleware has kept only a form. */
  readonly sent: Bytes | undefined
  readonly value: unknown
}

/** Receives, unpacks, decodes and parses a body. It rejects with a `BadRequest` for one that cannot be read. */
export async function readBody(c: Context, limit: number): Promise<Body> {
  const tooLarge = (): never => {
    throw new BadRequest(413, `The limit is ${limit} bytes.`)
  }
  const codings = codingsOf(c.req.header('content-encoding'))
  const isPacked = codings.length > 0
  const sent = (await receive(c, isPacked ? packedSize(limit) : limit)) ?? tooLarge()
  if (!ArrayBuffer.isView(sent)) return { sent: undefined, value: formOf(sent) }
  const bytes = isPacked ? ((await unpackAll(sent, codings, limit)) ?? tooLarge()) : sent
  return { sent, value: bytes.length === 0 ? {} : parse(bytes, c.req.header('content-type') ?? '') }
}

function parse(bytes: Bytes, header: string): unknown {
  const contentType = parseHeaderValue(header)
  const { type, parameters } = contentType
  const charset = parameters.get('charset')
  const isJson = /^application\/(.+\+)?json$/.test(type)
  const isForm = type === 'application/x-www-form-urlencoded'
  if (type === 'multipart/form-data') return parseMultipart(bytes, contentType)
  if (!isJson && !isForm && !type.startsWith('text/'))
    throw new BadRequest(415, 'Send JSON, a form or text, with its Content-Type.')
  if (isGzip(bytes)) throw new BadRequest(400, 'The body is packed with gzip. Say so, with Content-Encoding: gzip.')
  if (isForm) return parseForm(bytes, charset)
  const text = isJson ? jsonTextOf(bytes, charset) : textOf(bytes, charset, 'The body')
  if (text === '') return {}
  return isJson ? parseJson(text) : text
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new BadRequest(400, `The body is not valid JSON: ${(error as Error).message}`)
  }
}
