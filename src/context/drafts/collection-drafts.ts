import { INSPECT, isObject } from '../../shared/values.js'
import { snapshot } from '../copy.js'
import { type Collection, IMMER_STATE, isMap, replaceChildren } from '../data.js'
import { type Unwrapper, VIEW, viewOf } from '../views/view.js'
import { Draft, type Siblings } from './draft.js'
import { stateShowing, TYPES } from './immer-state.js'

/** The draft of a Map or a Set, on a copy of ours: immer's have no `union` and the like, and leave keys unguarded. */
export class CollectionDraft<Data extends Collection = Collection> extends Draft<Data> {
  readonly self: object
  readonly shape = 'collection'
  /** The objects that the step added as keys, by their identities. A Set's members are its keys. */
  private readonly added = new Map<unknown, object>()

  constructor(base: Data, siblings: Siblings) {
    super(base, siblings)
    this.self = isMap(base) ? new DraftedMap(this as never) : new DraftedSet(this as never)
  }

  override get mayHoldViews(): boolean {
    return super.mayHoldViews || this.added.size > 0
  }

  stateForImmer(): object {
    const { base, self, unchanged } = this
    const facts = { base, copy: self, modified: !unchanged }
    if (!isMap(self)) return stateShowing({ type: TYPES.set, ...facts })
    return stateShowing({ type: TYPES.map, copyForCurrent: () => withPlainKeys(self), ...facts })
  }

  /** The key under which it has an entry, which a draft or a frozen copy of that key finds too. */
  keyFor(key: unknown): unknown {
    if (!isObject(key) || this.latest.has(key)) return key
    const identity = this.siblings.identityOf(key)
    return this.latest.has(identity) ? identity : (this.added.get(identity) ?? key)
  }

  showKey(key: unknown): unknown {
    return isObject(key) && this.added.get(this.siblings.identityOf(key)) !== key ? this.child(key) : key
  }

  /** Call it before the key is put in. */
  adding(key: unknown): void {
    if (isObject(key) && !this.latest.has(key)) this.added.set(this.siblings.identityOf(key), key)
  }

  delete(given: unknown): boolean {
    const key = this.keyFor(given)
    if (!this.latest.has(key)) return false
    this.own().delete(key)
    this.added.delete(this.siblings.identityOf(key))
    this.wrote(key)
    return true
  }

  clear(): void {
    for (const key of this.own().keys()) this.delete(key)
  }

  protected isAssigned(child: object, place: unknown): boolean {
    return this.assigned?.get(place) === child || (place === undefined && this.added.get(child) === child)
  }

  protected unwrapAssignedIn(copy: object, unwrapper: Unwrapper): void {
    const own = new Set([...(this.assigned?.values() ?? []), ...this.added.values()])
    if (own.size > 0) replaceChildren(copy, this.shape, (child) => (own.has(child) ? unwrapper.ofValue(child) : child))
  }
}

/** immer's `current` looks for drafts only among the values. */
function withPlainKeys(map: Map<unknown, unknown>): Map<unknown, unknown> {
  const plain = (key: unknown): unknown => {
    const view = isObject(key) ? viewOf(key) : undefined
    return view ? (view.unchanged ?? snapshot(key)) : key
  }
  return new Map(Array.from(map, ([key, value]) => [plain(key), value]))
}

// An iterator runs over the copy, so that it sees later changes.

function* keysOf(draft: CollectionDraft): Generator<unknown, undefined> {
  for (const key of draft.own().keys()) yield draft.showKey(key)
}

function* entriesOf(draft: CollectionDraft): Generator<[unknown, unknown], undefined> {
  for (const [key, value] of draft.own().entries()) {
    const shown = draft.showKey(key)
    yield [shown, isMap(draft.base) ? draft.show(key, value) : shown]
  }
}

function* valuesOf(draft: CollectionDraft): Generator<unknown, undefined> {
  for (const [, value] of entriesOf(draft)) yield value
}

/** What a Map's and a Set's draft have in common. The entries are in the draft, not in the instance. */
function drafted<Data extends Collection>(Base: new () => Data) {
  class Drafted extends (Base as new () => object) {
    readonly #draft: CollectionDraft<Data>

    constructor(draft: CollectionDraft<Data>) {
      super()
      this.#draft = draft
      // `structuredClone` reads the instance itself. With this in it, that throws, and does not give an empty one.
      Reflect.apply(this instanceof Map ? Map.prototype.set : Set.prototype.add, this, [VIEW])
    }

    get [VIEW](): CollectionDraft<Data> {
      return this.#draft
    }

    get [IMMER_STATE](): unknown {
      return this.#draft.stateForImmer()
    }

    get size(): number {
      return this.#draft.latest.size
    }

    has(key: unknown): boolean {
      return this.#draft.latest.has(this.#draft.keyFor(key))
    }

    delete(key: unknown): boolean {
      return this.#draft.delete(key)
    }

    clear(): void {
      this.#draft.clear()
    }

    keys(): Iterable<unknown> {
      return keysOf(this.#draft)
    }

    values(): Iterable<unknown> {
      return valuesOf(this.#draft)
    }

    entries(): Iterable<[unknown, unknown]> {
      return entriesOf(this.#draft)
    }

    [Symbol.iterator](): Iterable<unknown> {
      return this instanceof Map ? this.entries() : this.keys()
    }

    forEach(see: (value: unknown, key: unknown, self: this) => void, thisArgument?: unknown): void {
      for (const [key, value] of this.entries()) see.call(thisArgument, value, key, this)
    }

    [INSPECT](): unknown {
      return snapshot(this)
    }
  }
  return Drafted
}

class DraftedMap extends drafted<Map<unknown, unknown>>(Map) {
  get(given: unknown): unknown {
    const draft = this[VIEW]
    const key = draft.keyFor(given)
    return draft.show(key, draft.latest.get(key))
  }

  set(given: unknown, value: unknown): this {
    const draft = this[VIEW]
    const key = draft.keyFor(given)
    if (draft.latest.has(key) && Object.is(this.get(key), value)) return this
    draft.adding(key)
    draft.own().set(key, value)
    draft.wrote(key, value)
    return this
  }

  getOrInsert(key: unknown, value: unknown): unknown {
    return this.getOrInsertComputed(key, () => value)
  }

  getOrInsertComputed(key: unknown, compute: (key: unknown) => unknown): unknown {
    return (this.has(key) ? this : this.set(key, compute(key))).get(key)
  }
}

class DraftedSet extends drafted<Set<unknown>>(Set) {
  add(member: unknown): this {
    if (this.has(member)) return this
    const draft = this[VIEW]
    draft.adding(member)
    draft.own().add(member)
    draft.wrote(member)
    return this
  }
}

// Code that copies with `new value.constructor(value)` gets a plain one.
Object.defineProperty(DraftedMap.prototype, 'constructor', { value: Map })
Object.defineProperty(DraftedSet.prototype, 'constructor', { value: Set })

// `union` and its kin read the instance itself, so they run on a real Set. Which there are depends on the runtime.
for (const name of Object.getOwnPropertyNames(Set.prototype)) {
  const method: unknown = Object.getOwnPropertyDescriptor(Set.prototype, name)?.value
  if (typeof method !== 'function' || Reflect.get(DraftedSet.prototype, name) !== method || method === Set) continue
  Object.defineProperty(DraftedSet.prototype, name, {
    value(this: Iterable<unknown>, ...args: unknown[]): unknown {
      return method.apply(new Set(this), args)
    },
  })
}
