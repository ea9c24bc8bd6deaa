/** A map that drops the least recently used entry past `max`, and any entry past its time. It keeps no timer. */
export class LruCache<Value> {
  readonly #entries = new Map<string, { readonly value: Value; readonly expires: number }>()
  readonly #max: number

  constructor(max: number) {
    this.#max = max
  }

  get(key: string, now: number): Value | undefined {
    const entry = this.#entries.get(key)
    this.delete(key)
    if (!entry || entry.expires <= now) return undefined
    this.#entries.set(key, entry)
    return entry.value
  }

  set(key: string, value: Value, expires: number): void {
    this.#entries.set(key, { value, expires })
    if (this.#entries.size > this.#max) this.delete(this.#entries.keys().next().value as string)
  }

  delete(key: string): void {
    this.#entries.delete(key)
  }
}
