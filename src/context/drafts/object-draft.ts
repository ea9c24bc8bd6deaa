import { INSPECT, isObject } from '../../shared/values.js'
import { snapshot } from '../copy.js'
import { IMMER_STATE, type Shape, shapeOf, unlocked } from '../data.js'
import { type Unwrapper, VIEW, viewOf } from '../views/view.js'
import { Draft, type Siblings } from './draft.js'
import type { ImmerDraft } from './immer-draft.js'
import { stateShowing, TYPES } from './immer-state.js'

type Key = string | symbol

/** Node finds this on the target of a proxy, and calls it on the proxy. */
const PRINTABLE = {
  [INSPECT](this: object): unknown {
    // With `showProxy`, it is called on the target itself.
    return viewOf(this) ? snapshot(this) : 'draft'
  },
}

// A proxy must agree with its target on what is frozen. These never are, and all drafts share them.
const OBJECT_TARGET: object = { ...PRINTABLE }
const ARRAY_TARGET: object = Object.assign([], PRINTABLE)

const SEARCHES = new Set<unknown>([Array.prototype.includes, Array.prototype.indexOf, Array.prototype.lastIndexOf])

/**
 * The guard before immer's draft of an object or an array: the handler of the proxy that the step holds. An object
 * that immer would not copy faithfully, or that meets an operation which immer lacks, goes on as a copy of ours.
 */
export class ObjectDraft extends Draft implements ProxyHandler<object> {
  readonly self: object
  private immer: ImmerDraft | undefined
  private knownShape: Shape | undefined
  /** How often the proxy was used. A getter that raises it has worked on `this`. */
  private uses = 0

  constructor(base: object, siblings: Siblings, immer: ImmerDraft | undefined, shape?: Shape) {
    super(base, siblings)
    this.immer = immer
    this.knownShape = shape
    this.self = new Proxy(Array.isArray(base) ? ARRAY_TARGET : OBJECT_TARGET, this)
  }

  get shape(): Shape {
    this.knownShape ??= shapeOf(this.base) ?? 'irregular'
    return this.knownShape
  }

  override get latest(): object {
    return (this.immer?.copy && this.faithfulImmer()?.copy) ?? super.latest
  }

  override copyOfLatest(): object {
    return this.faithfulImmer()?.current(this.shape) ?? super.copyOfLatest()
  }

  override own(): object {
    const copy = super.own()
    this.immer = undefined
    return copy
  }

  get(_: object, key: Key, receiver: unknown): unknown {
    if (key === VIEW) return this
    if (key === IMMER_STATE) return receiver === this.self ? this.stateForImmer() : undefined
    const uses = ++this.uses
    const value: unknown = Reflect.get(this.sourceOf(key), key, receiver)
    if (typeof value === 'function' && SEARCHES.has(value)) return this.search.bind(this, value as never)
    // What a getter takes from `this` is a draft already.
    if (!isObject(value) || this.uses !== uses) return value
    if (Array.isArray(this.latest) && isIndex(key)) return this.show(key, value)
    const own = Object.getOwnPropertyDescriptor(this.latest, key)
    if (!own) return value
    return own.get ? this.showHeld(key, value) : this.show(key, value)
  }

  set(_: object, key: Key, value: unknown, receiver: unknown): boolean {
    this.uses++
    if (receiver !== this.self) return Reflect.set(this.own(), key, value, receiver)
    if (!this.isOrdinary(key)) {
      if (this.isHeldOutside(key)) this.flatten(key, undefined)
      // This calls a setter on the proxy, or else `defineProperty` below.
      return Reflect.set(this.ownIrregular(), key, value, receiver)
    }
    const old: unknown = Reflect.get(this.latest, key)
    if (Object.is(isObject(value) ? this.show(key, old) : old, value) && Object.hasOwn(this.latest, key)) return true
    if (this.immer) this.immer.set(key, value)
    else (this.own() as Record<string, unknown>)[key] = value
    this.wrote(key, value)
    return true
  }

  deleteProperty(_: object, key: Key): boolean {
    if (!Object.hasOwn(this.latest, key)) return true
    if (this.isLength(key)) return false
    if (this.immer && this.isOrdinary(key)) this.immer.delete(key)
    else if (!Reflect.deleteProperty(this.own(), key)) return false
    this.wrote(key)
    return true
  }

  defineProperty(_: object, key: Key, descriptor: PropertyDescriptor): boolean {
    if (!Reflect.defineProperty(this.ownIrregular(), key, descriptor)) return false
    if ('value' in descriptor) this.wrote(key, descriptor.value)
    else this.markChanged()
    return true
  }

  getOwnPropertyDescriptor(_: object, key: Key): PropertyDescriptor | undefined {
    this.uses++
    if (!Object.hasOwn(this.latest, key)) return undefined
    const descriptor = unlocked(this.latest, key)
    if (this.isLength(key)) descriptor.configurable = false
    if ('value' in descriptor) descriptor.value = this.show(key, descriptor.value)
    return descriptor
  }

  has(_: object, key: Key): boolean {
    this.uses++
    return key in this.latest
  }

  ownKeys(): Key[] {
    this.uses++
    return Reflect.ownKeys(this.latest)
  }

  getPrototypeOf(): object | null {
    return Object.getPrototypeOf(this.base)
  }

  setPrototypeOf(): never {
    throw new TypeError('Cannot change the prototype of a draft. Assign a new object in its place.')
  }

  preventExtensions(): never {
    throw new TypeError('Cannot freeze or seal a draft. Do that to a copy, from snapshot().')
  }

  protected isAssigned(child: object, place: unknown): boolean {
    return this.assigned?.get(typeof place === 'number' ? String(place) : place) === child
  }

  protected unwrapAssignedIn(copy: object, unwrapper: Unwrapper): void {
    if (!this.assigned) return
    const record = copy as Record<Key, unknown>
    for (const [key, value] of this.assigned as Map<Key, object>) {
      // A shorter `length` or a getter may have taken its place.
      const held = this.shape === 'irregular' ? Object.getOwnPropertyDescriptor(copy, key)?.value : record[key]
      if (held === value) record[key] = unwrapper.ofValue(value)
    }
  }

  protected override draftOf(value: object, key: unknown): Draft | undefined {
    // Once a child is read, immer may copy the object, which would call its getters. A list is only sliced, so a look
    // at all its keys can wait until that has happened.
    const immer = Array.isArray(this.base) ? this.immer : this.faithfulImmer()
    if (!immer || !this.isItemOrName(key)) return super.draftOf(value, key)
    const base = immer.baseOf(key, value)
    return this.siblings.find(base) ?? this.siblings.add(base, immer.child(key, base))
  }

  /** A list may be an application's own draft, on which the methods of immer's array plugin would change that draft. */
  private sourceOf(key: Key): object {
    const { latest } = this
    const isInherited = !this.immer && Array.isArray(latest) && !Object.hasOwn(latest, key)
    return (isInherited && Object.getPrototypeOf(latest)) || latest
  }

  /** immer's copy has no getters, holes or hidden keys, so an object with any of those leaves immer. */
  private faithfulImmer(): ImmerDraft | undefined {
    if (this.shape === 'irregular') this.immer = undefined
    return this.immer
  }

  private stateForImmer(): object {
    const { base, self, unchanged } = this
    const type = Array.isArray(base) ? TYPES.array : TYPES.object
    return stateShowing({ type, base, copy: self, modified: !unchanged })
  }

  private isLength(key: Key): boolean {
    return key === 'length' && Array.isArray(this.base)
  }

  /** Whether a write under this key keeps its shape. */
  private isOrdinary(key: Key): key is string {
    return this.shape !== 'irregular' && (this.isLength(key) || this.isItemOrName(key))
  }

  private isItemOrName(key: unknown): key is string {
    return typeof key === 'string' && (Array.isArray(this.base) ? isIndex(key) : key !== '__proto__')
  }

  private ownIrregular(): object {
    const copy = this.own()
    this.knownShape = 'irregular'
    return copy
  }

  /** Finds an item by a draft or a frozen copy of it too. */
  private search(method: (this: unknown[], ...args: unknown[]) => unknown, ...args: unknown[]): unknown {
    const { siblings, latest } = this
    if (!isObject(args[0])) return method.apply(latest as unknown[], args)
    const items = Array.prototype.map.call(this.copyOfLatest(), siblings.identityOf, siblings)
    return method.call(items, siblings.identityOf(args[0]), ...args.slice(1))
  }

  // An accessor that ignores `this` keeps its value in a closure, which is the caller's. To change that value, the
  // draft makes it an ordinary property.

  private isHeldOutside(key: Key): boolean {
    const { get, set } = Object.getOwnPropertyDescriptor(this.latest, key) ?? {}
    if (!get || !set) return false
    const { uses } = this
    try {
      get.call(this.self)
    } catch {
      return false
    }
    return this.uses === uses
  }

  private showHeld(key: Key, value: object): object {
    const isKept = Reflect.get(this.latest, key, this.self) === value
    const shown = isKept ? this.child(value) : value
    if (shown !== value) this.flatten(key, value)
    return shown
  }

  private flatten(key: Key, value: unknown): void {
    Object.defineProperty(this.ownIrregular(), key, { value, writable: true })
  }
}

function isIndex(key: Key): boolean {
  return typeof key === 'string' && key === String(Number(key) >>> 0)
}
