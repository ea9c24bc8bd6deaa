/** Most steps handle a few objects, and up to this many a search of a list is faster than making a Map. */
const FEW = 12

/** A map from objects, by their identity. */
export class IdentityMap<Value> {
  /** Each key, and then its value. */
  private readonly list: unknown[] = []
  private map: Map<object, Value | undefined> | undefined = undefined

  get(key: object): Value | undefined {
    const { list } = this
    if (this.map) return this.map.get(key)
    for (let index = list.length - 2; index >= 0; index -= 2) if (list[index] === key) return list[index + 1] as Value
    return undefined
  }

  set(key: object, value: Value | undefined): void {
    if (this.map) this.map.set(key, value)
    else if (this.list.push(key, value) > 2 * FEW) this.index()
  }

  /** A key that was set again may come twice. */
  each(see: (value: Value | undefined, key: object) => void): void {
    const { list } = this
    for (let index = 0; index < list.length; index += 2) see(list[index + 1] as Value, list[index] as object)
    this.map?.forEach(see)
  }

  private index(): void {
    const { list } = this
    const map = new Map()
    this.each((value, key) => map.set(key, value))
    this.map = map
    list.length = 0
  }
}
