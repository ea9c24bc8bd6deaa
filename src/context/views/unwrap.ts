import { isObject } from '../../shared/values.js'
import { replaceChildren, type Shape, shallowCopy, shapeToCopy } from '../data.js'
import type { FrozenCopies } from './frozen-copies.js'
import type { KnownLists } from './known-lists.js'
import { type Unwrapper, type View, viewOf } from './view.js'
import { ViewSearch } from './view-search.js'

/**
 * Replaces every view and frozen copy, at any depth, with the data that it stands for. An object that a step made is
 * never edited: it is kept as it is, or copied if it holds one of those.
 */
export class Unwrapping implements Unwrapper {
  /** By the view, or by the step's object. */
  private readonly copies = new Map<object, object>()
  /** Copies are filled in a loop, since data can have cycles and be deeper than the stack. */
  private readonly unfilled: (() => void)[] = []
  private search: ViewSearch | undefined = undefined

  constructor(
    private readonly frozen: FrozenCopies | undefined,
    private readonly lists: KnownLists | undefined,
  ) {}

  /** In place. */
  unwrapAll(values: unknown[]): void {
    for (const [index, value] of values.entries()) if (isObject(value)) values[index] = this.ofValue(value)
    for (let fill = this.unfilled.pop(); fill; fill = this.unfilled.pop()) fill()
  }

  ofValue(value: object): object {
    const view = viewOf(value)
    if (view) return this.ofView(view)
    const original = this.frozen?.originalOf(value)
    if (original) return original
    this.search ??= new ViewSearch(this.frozen)
    return this.search.findsIn(value) ? this.ofHolder(value) : value
  }

  ofView(view: View): object {
    const known = view.unchanged ?? this.copies.get(view.self)
    if (known) return known
    const copy = view.copyOfLatest()
    this.copies.set(view.self, copy)
    if (view.shape === 'list') this.lists?.add(copy as unknown[])
    if (view.mayHoldViews) this.unfilled.push(() => view.unwrapIn(copy, this))
    return copy
  }

  private ofHolder(holder: object): object {
    const known = this.copies.get(holder)
    if (known) return known
    const shape = shapeToCopy(holder) as Shape
    const copy = shallowCopy(holder, shape)
    this.copies.set(holder, copy)
    this.unfilled.push(() => replaceChildren(copy, shape, (child) => this.ofValue(child)))
    return copy
  }
}
