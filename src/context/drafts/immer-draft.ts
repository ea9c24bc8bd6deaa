import { enableMapSet, Immer } from 'immer'
import { isList, type Shape, shallowCopy } from '../data.js'
import { baseIn, copyIn, type State, stateOf } from './immer-state.js'

type Data = Record<string, unknown>

/** What immer writes where it must not see the value, which then takes its place. */
const PLACEHOLDER = Symbol('placeholder')

let immer: Immer | undefined

/** On the first draft, so that a program which has none finds immer as it was. */
export function startImmer(): Immer {
  if (immer) return immer
  // An application's `produce` needs this for the Maps and Sets in a `mutate` value.
  enableMapSet()
  immer = new Immer({ autoFreeze: false })
  return immer
}

/**
 * immer's draft of one plain object or array. It takes the writes, and at the first it copies the object and those
 * above it. It is never finished: `finishDraft` revokes drafts that other code kept, and edits a step's own objects.
 */
export class ImmerDraft {
  private children: ImmerDraft[] | undefined = undefined
  private isReserved = false

  private constructor(
    private readonly base: Data,
    private readonly proxy: Data,
    private readonly state: State,
    /** Its place in the draft that it was read from. */
    readonly key: string,
  ) {}

  /** `undefined` if it is no plain object or array. */
  static of(base: object): ImmerDraft | undefined {
    if (!isForImmer(base)) return undefined
    const proxy = startImmer().createDraft(base)
    return new ImmerDraft(base, proxy, stateOf(proxy) as State, '')
  }

  /** Each child that was read is immer's draft in it; see `baseOf`. */
  get copy(): Data | undefined {
    return copyIn(this.state)
  }

  /** The draft of the object that the base has under this key. */
  child(key: string, base: object): ImmerDraft | undefined {
    if (!isForImmer(base)) return undefined
    const proxy = this.proxy[key] as Data
    const state = stateOf(proxy)
    if (!state || baseIn(state) !== base) {
      // Its owner has changed the base during the step. What the step has read must stay in its place.
      this.set(key, base)
      return ImmerDraft.of(base)
    }
    const child = new ImmerDraft(base, proxy, state, key)
    if (this.children) this.children.push(child)
    else this.children = [child]
    return child
  }

  /** The object behind a child that the step did not put there. */
  baseOf(key: string, child: object): object {
    const state = child === this.base[key] ? undefined : stateOf(child)
    return state ? baseIn(state) : child
  }

  set(key: string, value: unknown): void {
    const isLength = key === 'length' && Array.isArray(this.base)
    // immer would keep each object, to search it for drafts. And it takes -0 for 0.
    const isSafe = isLength || (Object(value) !== value && value !== 0)
    if (isSafe) this.proxy[key] = value
    else this.reserve(key)[key] = value
  }

  delete(key: string): void {
    // In an array immer leaves `undefined`, where `delete`, `pop`, `shift` and `splice` ask for a hole.
    if (Array.isArray(this.base)) delete this.reserve(key)[key]
    else delete this.proxy[key]
  }

  /** One level of immer's `current`, which would also copy a step's own objects, and overflow on a cycle. */
  current(shape: Shape): object {
    const copy = shallowCopy(this.copy ?? this.base, shape) as Data
    if (this.children) for (const { key, proxy, base } of this.children) if (copy[key] === proxy) copy[key] = base
    return copy
  }

  /** immer's copy, with a place that is about to be written. The first such write is immer's, so that it makes the copy. */
  private reserve(key: string): Data {
    if (!this.isReserved) this.proxy[key] = PLACEHOLDER
    this.isReserved = true
    return this.copy as Data
  }
}

/** An application's own draft is not for ours, since immer would draft a snapshot of it. */
function isForImmer(value: object): value is Data {
  const prototype = Object.getPrototypeOf(value)
  return (prototype === Object.prototype || prototype === null || isList(value)) && !stateOf(value)
}
