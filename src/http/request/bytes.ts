export type Bytes = Uint8Array<ArrayBuffer>

export const NO_BYTES: Bytes = new Uint8Array(0)

/** One character for each byte, so that text functions can find the ASCII in bytes of any charset. */
export function toBinary(bytes: Uint8Array): string {
  let binary = ''
  for (let at = 0; at < bytes.length; at += 8192)
    binary += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 8192))
  return binary
}

export function fromBinary(binary: string): Bytes {
  const bytes = new Uint8Array(binary.length)
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at)
  return bytes
}

/** Turns each escape into its byte. The pattern's group is the two hexadecimal digits. */
export function withoutEscapes(binary: string, pattern = /%([\da-f]{2})/gi): string {
  return binary.replace(pattern, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)))
}

export function startsWith(bytes: Uint8Array, start: ArrayLike<number>, at = 0): boolean {
  for (let index = 0; index < start.length; index++) if (bytes[at + index] !== start[index]) return false
  return true
}

export function joined(chunks: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0))
  let at = 0
  for (const chunk of chunks) {
    whole.set(chunk, at)
    at += chunk.length
  }
  return whole
}

/** All of a stream, or `undefined` as soon as it has given more than `limit` bytes. The rest is left unread. */
export async function readUpTo(stream: ReadableStream<Uint8Array>, limit: number): Promise<Bytes | undefined> {
  const reader = stream.getReader()
  const chunks: Uint8Array[] = []
  for (let size = 0; size <= limit; ) {
    const { done, value } = await reader.read()
    if (done) return joined(chunks)
    chunks.push(value)
    size += value.length
  }
  reader.releaseLock()
  return undefined
}
