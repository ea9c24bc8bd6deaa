import { isObject } from '../../shared/values.js'
import type { Drafts } from '../drafts/drafts.js'
import { FrozenCopies } from './frozen-copies.js'
import { KnownLists } from './known-lists.js'
import { Unwrapping } from './unwrap.js'
import { viewOf } from './view.js'

/**
 * Steps never hold the data of a run, only frozen copies to read and drafts to change. This makes them for one run,
 * and turns what a step wrote back into plain data.
 */
export class Views {
  private copies: FrozenCopies | undefined = undefined
  private lists: KnownLists | undefined = undefined
  private handedOut = false
  /** Hears of each object that a step reads from the context. */
  onRead: ((value: object) => void) | undefined = undefined

  frozen(value: object): object {
    this.copies ??= new FrozenCopies()
    const copy = this.copies.of(value)
    this.handedOut ||= copy !== value
    return copy
  }

  draft(value: object, drafts: Drafts): object {
    this.lists ??= new KnownLists()
    const draft = drafts.ofKey(value)
    this.handedOut ||= draft !== value
    return draft
  }

  /** Code outside the guard has this value, and may change it in place. Its next reader gets a new copy. */
  mayChange(value: unknown): void {
    if (isObject(value)) this.copies?.forgetAll(value)
  }

  /** The same for a `raw` value, through which a step can also reach the lists that the run made. */
  raw(value: object): object {
    this.mayChange(value)
    this.lists = undefined
    return value
  }

  /** A loop is about to read its items one by one, and the run must not keep them all. */
  holdWeakly(): void {
    this.copies ??= new FrozenCopies()
    this.copies.holdWeakly()
  }

  isKnownList(value: object): boolean {
    return this.lists?.has(value) === true
  }

  originalOf(value: object): object | undefined {
    return this.copies?.originalOf(value)
  }

  /** With none handed out, a large value is not worth searching. A draft of another run shows at the top. */
  mayBeIn(value: unknown): boolean {
    return isObject(value) && (this.handedOut || viewOf(value) !== undefined)
  }

  unwrap(values: unknown[]): void {
    if (values.some(this.mayBeIn, this)) new Unwrapping(this.copies, this.lists).unwrapAll(values)
  }
}
