import { mistake, type Spot } from './text.js'

/** Reads the tokens of one line. */
export class Scanner {
  private readonly text: string
  private readonly line: number
  private index: number

  constructor(text: string, line: number) {
    this.text = text.replace(/#.*/s, '').trimEnd()
    this.line = line
    this.index = this.text.length - this.text.trimStart().length
  }

  get isDone(): boolean {
    return this.index >= this.text.length
  }

  get spot(): Spot {
    return { line: this.line, column: [...this.text.slice(0, this.index)].length + 1 }
  }

  /** Takes what the sticky pattern matches here, if it does, and then any spaces unless `isJoined`. */
  take(pattern: RegExp, isJoined = false): string | undefined {
    pattern.lastIndex = this.index
    const [token] = pattern.exec(this.text) ?? []
    if (token === undefined) return undefined
    this.index += token.length
    if (!isJoined) this.take(/\s*/y, true)
    return token
  }

  expected(what: string): never {
    const [found] = /^\S{1,30}/u.exec(this.text.slice(this.index)) ?? []
    const shown = found
      ? `\`${found.replace(/\p{C}/gu, (one) => `\\u{${one.codePointAt(0)?.toString(16)}}`)}\``
      : this.isDone
        ? 'the end of the line'
        : 'a space'
    return mistake(this.spot, `expected ${what}, and found ${shown}.`)
  }
}
