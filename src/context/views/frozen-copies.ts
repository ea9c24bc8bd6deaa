import { isObject } from '../../shared/values.js'
import { type Copier, deepCopy } from '../copy.js'
import { forEachChild, type Shape, shapeOf } from '../data.js'
import { Sample } from '../sample.js'
import { isDeeplyFrozen } from './deeply-frozen.js'

function refuseChange(): never {
  throw new TypeError('Cannot change a received value. Declare its key with .mutate() instead of .receive().')
}

const READ_ONLY = { value: refuseChange }

/** The frozen copies of one run. Each object is copied once, and what is deeply frozen already is not copied. */
export class FrozenCopies implements Copier {
  copies: Map<object, object> | WeakMap<object, object> = new Map()
  /** The way back. Few runs need it, so it is made on demand. */
  private originals: WeakMap<object, object> | undefined = undefined
  private verdicts: WeakMap<object, boolean> | undefined = undefined

  of(value: object): object {
    return this.copies.get(value) ?? deepCopy(value, this, new Sample())
  }

  /**
   * From now on, a copy goes when its original does. Weak maps are slower, so only a loop over a stream asks for this,
   * before each item.
   */
  holdWeakly(): void {
    if (this.copies instanceof Map) {
      this.originals = new WeakMap(this.wayBack() as Map<object, object>)
      this.copies = new WeakMap(this.copies)
      this.verdicts = new WeakMap()
    }
    shrink(this.copies)
    shrink(this.wayBack())
  }

  originalOf(value: object): object | undefined {
    return Object.isExtensible(value) ? undefined : this.wayBack().get(value)
  }

  /** A step had this object from elsewhere, and may have changed it since its copy was made. */
  forget(original: object): void {
    if (!this.copies.has(original)) return
    this.wayBack()
    this.copies.delete(original)
  }

  /** The same for all that it holds. */
  forgetAll(root: object): void {
    const copied = [root]
    for (const value of copied) {
      const shape = this.copies.has(value) && shapeOf(value)
      this.forget(value)
      if (shape) forEachChild(value, shape, (child) => copied.push(child))
    }
  }

  substitute(original: object): object | undefined {
    if (Object.isExtensible(original)) return undefined
    this.verdicts ??= new Map()
    return isDeeplyFrozen(original, this.verdicts) ? original : undefined
  }

  seal(copy: object, original: object, shape: Shape): void {
    if (shape === 'collection') {
      for (const name of ['set', 'add', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed'])
        if (name in copy) Object.defineProperty(copy, name, READ_ONLY)
    } else if (shape === 'irregular') {
      for (const key of Reflect.ownKeys(copy)) this.guardAccessor(copy, original, key)
    }
    this.originals?.set(copy, original)
    Object.freeze(copy)
  }

  private wayBack(): WeakMap<object, object> {
    if (this.originals) return this.originals
    const originals = new Map<object, object>()
    for (const [original, copy] of this.copies as Map<object, object>) originals.set(copy, original)
    this.originals = originals
    return originals
  }

  /** A getter may keep its answer in its object, or hand out data of its own. So it runs on the original. */
  private guardAccessor(copy: object, original: object, key: PropertyKey): void {
    const { get, set } = Object.getOwnPropertyDescriptor(copy, key) as PropertyDescriptor
    if (!get && !set) return
    const read = (): unknown => {
      const value: unknown = get?.call(original)
      return isObject(value) ? this.of(value) : value
    }
    // A later copy of this one has these accessors too, and is free to change.
    function guardedGet(this: object): unknown {
      return this === copy ? read() : get?.call(this)
    }
    function guardedSet(this: object, value: unknown): void {
      if (this === copy) refuseChange()
      set?.call(this, value)
    }
    Object.defineProperty(copy, key, { get: guardedGet, set: set && guardedSet })
  }
}

/** V8 makes a WeakMap's table smaller only on a `delete`, however many of its entries have been collected. */
function shrink(map: WeakMap<object, object>): void {
  map.set(map, map).delete(map)
}
