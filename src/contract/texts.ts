import { isObject } from '../shared/values.js'

/** The texts and numbers in a value, kept so that finding them in a message takes no longer for a larger value. */
export class Texts {
  private readonly all: ReadonlySet<string>
  private readonly longestFirst: readonly number[]

  constructor(readonly value: unknown) {
    this.all = new Set(textsIn(value))
    this.longestFirst = [...new Set(Array.from(this.all, (text) => text.length))].sort((a, b) => b - a)
  }

  /** Those that stand in the message, longest first. */
  foundIn(message: string): string[] {
    // A message may print a whole value, and then it is less work to look for each text.
    if (this.all.size < message.length)
      return [...this.all].filter((text) => message.includes(text)).sort((a, b) => b.length - a.length)
    const found = new Set<string>()
    for (const length of this.longestFirst) {
      for (let start = 0; start + length <= message.length; start++) {
        const part = message.slice(start, start + length)
        if (this.all.has(part)) found.add(part)
      }
    }
    return [...found]
  }
}

/** Each text and number in a value, at any depth, as it is and as JSON writes it. */
function textsIn(value: unknown): string[] {
  const parts = new Set([value])
  const texts: string[] = []
  for (const part of parts) {
    if (typeof part === 'number' || typeof part === 'bigint') texts.push(String(part))
    else if (typeof part === 'string' && part !== '') texts.push(part, JSON.stringify(part).slice(1, -1))
    else if (part instanceof Map || part instanceof Set) for (const child of part.values()) parts.add(child)
    else if (isObject(part) && !ArrayBuffer.isView(part)) {
      for (const key of Object.keys(part)) parts.add(Object.getOwnPropertyDescriptor(part, key)?.value)
    }
  }
  return texts
}
