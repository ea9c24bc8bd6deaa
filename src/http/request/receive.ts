import type { Context } from 'hono'
import { UsageError } from '../../shared/errors.js'
import { BadRequest } from './bad-request.js'
import { type Bytes, joined, NO_BYTES, readUpTo } from './bytes.js'
import { UTF_8_MARK } from './text.js'

/**
 * The bytes that the client sent, or `undefined` if there are more than `limit`. Behind middleware that read them as a
 * form, Hono has only that form.
 */
export async function receive(c: Context, limit: number): Promise<Bytes | FormData | undefined> {
  const { req } = c
  const isChunked = req.header('transfer-encoding') !== undefined
  const length = isChunked ? Number.NaN : Number(req.header('content-length'))
  if (length > limit) return undefined
  // The first is what was read. Hono makes the others from it.
  const readAs = Object.keys(req.bodyCache)[0]
  if (readAs === 'formData') return checked(await req.formData(), limit)
  if (!readAs && req.raw.bodyUsed) return length > 0 || isChunked || req.header('content-type') ? lost() : NO_BYTES
  const bytes = readAs === 'text' ? encoded(await req.text(), length) : await read(c, !readAs && !(length >= 0), limit)
  if (bytes?.length === 0 && length > 0) lost()
  return bytes && bytes.length <= limit ? bytes : undefined
}

/** A stream is slow, and is needed only where no declared length keeps the body small. */
async function read({ req }: Context, isEndless: boolean, limit: number): Promise<Bytes | undefined> {
  try {
    if (!isEndless) return new Uint8Array(await req.arrayBuffer())
    const { body } = req.raw
    const bytes = body ? await readUpTo(body, limit) : NO_BYTES
    // For middleware that reads the body after the route. Hono keeps promises there, whatever its types say.
    if (bytes) Object.assign(req.bodyCache, { arrayBuffer: Promise.resolve(bytes.buffer) })
    return bytes
  } catch (cause) {
    if (cause instanceof TypeError && /unusable|already|used/i.test(cause.message)) lost(cause)
    throw new BadRequest(400, 'The body broke off before its end.')
  }
}

/** Middleware has decoded it as UTF-8, which drops a byte-order mark and replaces what is not valid. */
function encoded(text: string, length: number): Bytes {
  const bytes = new TextEncoder().encode(text) as Bytes
  if (bytes.length !== length) checkWhole(text)
  return bytes.length + UTF_8_MARK.length === length ? joined([Uint8Array.from(UTF_8_MARK), bytes]) : bytes
}

function checked(form: FormData, limit: number): FormData | undefined {
  let size = 0
  for (const [key, value] of form) {
    checkWhole(key + (typeof value === 'string' ? value : value.name))
    size += key.length + (typeof value === 'string' ? value.length : value.size)
  }
  return size <= limit ? form : undefined
}

function checkWhole(text: string): void {
  if (text.includes('\ufffd')) throw new BadRequest(400, 'The body is not valid UTF-8. Send UTF-8, uncompressed.')
}

function lost(cause?: unknown): never {
  const problem = 'The body of the request was read before it reached the routes, and is gone.'
  const advice = 'In middleware, read it with `c.req.arrayBuffer()`, which Hono keeps, and not from `c.req.raw`.'
  throw new UsageError('body_consumed', `${problem} ${advice}`, { cause })
}
