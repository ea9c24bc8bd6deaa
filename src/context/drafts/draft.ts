import { isObject } from '../../shared/values.js'
import { replaceChildren, type Shape, shallowCopy } from '../data.js'
import type { View } from '../views/view.js'

/** The drafts of one step, as one of them sees the others. */
export interface Siblings {
  /** The one draft of an object, or `undefined` if the object passes by reference. */
  of(value: object): Draft | undefined
  /** The draft of an object, if the step has read it. */
  find(value: object): Draft | undefined
  /** The data behind a draft or a frozen copy. Anything else is itself. */
  identityOf(value: unknown): unknown
}

/** A step's changes to one object. The object is copied at the first, and each child is drafted when it is read. */
export abstract class Draft<Data extends object = object> implements View {
  abstract readonly self: object
  abstract readonly shape: Shape
  readonly base: Data
  /** The base or its copy, with the children that the base had, and with what the step put there. */
  latest: Data
  readonly siblings: Siblings
  /** Itself, or anything below it. */
  private isChanged = false
  private holder: Draft | undefined = undefined
  private otherHolders: Set<Draft> | undefined = undefined
  private changedChildren: object[] | undefined = undefined
  /** The objects that the step put in it, by their places. They are the step's own, so they are not drafted. */
  private assigned: Map<unknown, object> | undefined = undefined

  constructor(base: Data, siblings: Siblings) {
    this.base = base
    this.latest = base
    this.siblings = siblings
  }

  get unchanged(): object | undefined {
    return this.isChanged ? undefined : this.base
  }

  current(): object {
    const copy = shallowCopy(this.latest, this.shape)
    if (this.changedChildren) replaceChildren(copy, this.shape, (child) => this.changedOr(child))
    return copy
  }

  touched(): readonly object[] {
    const { changedChildren = [], assigned } = this
    return assigned ? [...changedChildren, ...assigned.values()] : changedChildren
  }

  /** The copy to change. */
  own(): Data {
    if (this.latest === this.base) this.latest = shallowCopy(this.base, this.shape) as Data
    return this.latest
  }

  /** What the step sees of the value that stands in a place. */
  show(place: unknown, value: unknown): unknown {
    return isObject(value) && this.assigned?.get(place) !== value ? this.child(value) : value
  }

  /** The step has put a value in a place, or emptied it. */
  wrote(place: unknown, value?: unknown): void {
    if (isObject(value)) {
      this.assigned ??= new Map()
      this.assigned.set(place, value)
    } else this.assigned?.delete(place)
    this.markChanged()
  }

  protected child(value: object): object {
    const child = this.siblings.of(value)
    if (!child || child.holder === this || child.otherHolders?.has(this)) return child?.self ?? value
    if (child.holder) child.otherHolders = (child.otherHolders ?? new Set()).add(this)
    else child.holder = this
    if (child.isChanged && this.noteChanged(child)) this.tellHolders()
    return child.self
  }

  protected markChanged(): void {
    if (this.isChanged) return
    this.isChanged = true
    this.tellHolders()
  }

  private changedOr(child: object): object {
    const draft = this.siblings.find(child)
    return draft?.isChanged ? draft.self : child
  }

  /** Returns whether this is the first change in it. */
  private noteChanged(child: Draft): boolean {
    const isFirst = !this.isChanged
    this.changedChildren ??= []
    this.changedChildren.push(child.self)
    this.isChanged = true
    return isFirst
  }

  /** And they tell theirs. A loop, since data can be deeper than the stack. */
  private tellHolders(): void {
    const changed: Draft[] = [this]
    for (const draft of changed) {
      if (draft.holder?.noteChanged(draft)) changed.push(draft.holder)
      if (draft.otherHolders)
        for (const holder of draft.otherHolders) if (holder.noteChanged(draft)) changed.push(holder)
    }
  }
}
