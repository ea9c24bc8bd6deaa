const NOT_ASCII = /[^\0-\x7f]/

/** As UTF-8. */
export function bytesOf(...texts: readonly string[]): number {
  return texts.reduce((sum, text) => sum + (NOT_ASCII.test(text) ? new TextEncoder().encode(text) : text).length, 0)
}
