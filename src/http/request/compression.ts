import { BadRequest, quoted } from './bad-request.js'
import { type Bytes, readUpTo, startsWith } from './bytes.js'
import { asUtf8 } from './charset.js'

/** Some clients put the charset in this header. */
const UNCHANGED = /^(|identity|none|binary|utf-?8)$/

/** Some runtimes unpack all that they are given at once, and deflate packs up to a thousand to one. */
const SLICE = 4096

export function isGzip(bytes: Bytes): boolean {
  return startsWith(bytes, [0x1f, 0x8b])
}

/** The codings of a Content-Encoding header, in the order in which to undo them. */
export function codingsOf(header: string | undefined): string[] {
  if (header === undefined) return []
  return header
    .split(',')
    .map((coding) => coding.trim().toLowerCase())
    .filter((coding) => !UNCHANGED.test(coding))
    .reverse()
}

/** Undoes the codings. `undefined` as soon as it comes to more than `limit` bytes. */
export async function unpackAll(sent: Bytes, codings: readonly string[], limit: number): Promise<Bytes | undefined> {
  // A gateway or middleware that has unpacked a body may leave the header on it.
  if (isPlainText(sent)) return sent.length <= limit ? sent : undefined
  checkSupported(codings)
  let bytes: Bytes | undefined = sent
  for (const [done, coding] of codings.entries()) {
    const isLast = done === codings.length - 1
    if (bytes?.length) bytes = await unpack(bytes, coding, isLast ? limit : packedSize(limit))
  }
  return bytes
}

/** Packed bytes are next to never valid UTF-8, and even a few have a control character. */
function isPlainText(bytes: Bytes): boolean {
  const text = asUtf8(bytes)
  return text !== undefined && !/(?![\t\n\r])\p{Cc}/u.test(text)
}

function checkSupported(codings: readonly string[]): void {
  if (codings.length <= 2 && codings.every((coding) => /^(x-gzip|gzip|deflate)$/.test(coding))) return
  const header = codings.toReversed().join(', ')
  const detail = `The Content-Encoding ${quoted(header)} is not supported. Use gzip, deflate or none.`
  throw new BadRequest(415, detail, { 'accept-encoding': 'gzip, deflate' })
}

/** The most that `size` bytes can take when they are packed: what cannot be made smaller grows a little. */
export function packedSize(size: number): number {
  return size * 1.01 + 1024
}

async function unpack(packed: Bytes, coding: string, limit: number): Promise<Bytes | undefined> {
  const format = coding !== 'deflate' ? 'gzip' : hasZlibHeader(packed) ? 'deflate' : 'deflate-raw'
  let at = 0
  const slices = new ReadableStream<Bytes>({
    pull(controller) {
      if (at >= packed.length) return controller.close()
      controller.enqueue(packed.subarray(at, at + SLICE))
      at += SLICE
    },
  })
  try {
    const stream = slices.pipeThrough<Uint8Array>(new DecompressionStream(format))
    const bytes = await readUpTo(stream, limit)
    if (!bytes) stream.cancel().catch(() => {})
    return bytes
  } catch {
    throw new BadRequest(400, `The body is not valid ${coding}, which its Content-Encoding says that it is.`)
  }
}

/** The standard's `deflate` has one. That of .NET has none. */
function hasZlibHeader([method = 0, flags = 0]: Bytes): boolean {
  return (method & 0x0f) === 8 && (method * 256 + flags) % 31 === 0
}
