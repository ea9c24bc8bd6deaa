import { isObject } from '../shared/values.js'

/** The texts and numbers in a value, kept so that finding them in a message takes no longer for a larger value. */
export class Texts {
  private readonly all: ReadonlySet<string>
  /** The lengths of the texts that begin with each character. */
  private readonly lengths = new Map<string, Set<number>>()

  constructor(readonly value: unknown) {
    this.all = new Set(textsIn(value))
    for (const text of this.all) {
      const first = text.charAt(0)
      if (!this.lengths.get(first)?.add(text.length)) this.lengths.set(first, new Set([text.length]))
    }
  }

  /** Those that stand in the message, longest first. */
  foundIn(message: string): string[] {
    // Most values have a text or two, and then it is less work to look for each.
    const areFew = this.all.size < message.length
    const found = areFew ? [...this.all].filter((text) => message.includes(text)) : this.scan(message)
    return found.sort((a, b) => b.length - a.length)
  }

  private scan(message: string): string[] {
    const found = new Set<string>()
    for (let start = 0; start < message.length; start++) {
      for (const length of this.lengths.get(message.charAt(start)) ?? []) {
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
