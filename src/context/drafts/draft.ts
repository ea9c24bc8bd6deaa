import { isObject } from '../../shared/values.js'
import { replaceChildren, type Shape, shallowCopy } from '../data.js'
import type { Unwrapper, View } from '../views/view.js'
import type { ImmerDraft } from './immer-draft.js'

/** The drafts of one step, as one of them sees the others. */
export interface Siblings {
  /** The draft of an object, if the step has read it. */
  find(value: object): Draft | undefined
  /** Drafts an object that has no draft yet, unless it passes by reference. `immer` is immer's draft of it, if made. */
  add(value: object, immer?: ImmerDraft): Draft | undefined
  /** The data behind a draft or a frozen copy. Anything else is itself. */
  identityOf(value: unknown): unknown
  /** Hears of each change, once it is made. */
  readonly onChange: (() => void) | undefined
}

/**
 * One object as a step sees it. Each child is drafted when it is read. A change is made known to all that hold the
 * object, where immer knows only the first, and none above a Map or a getter.
 */
export abstract class Draft<Data extends object = object> implements View {
  abstract readonly self: object
  abstract readonly shape: Shape
  readonly base: Data
  readonly siblings: Siblings
  private ownCopy: Data | undefined = undefined
  /** Itself, or anything below it. */
  private isChanged = false
  private holder: Draft | undefined = undefined
  private otherHolders: Set<Draft> | undefined = undefined
  private hasChangedChild = false
  /** The objects that the step put in it, by their places. They are the step's own, so they are not drafted. */
  protected assigned: Map<unknown, object> | undefined = undefined

  constructor(base: Data, siblings: Siblings) {
    this.base = base
    this.siblings = siblings
  }

  /** The base or its copy, with what the step put there. Hand a child of it to the step only through `show`. */
  get latest(): Data {
    return this.ownCopy ?? this.base
  }

  get unchanged(): object | undefined {
    return this.isChanged ? undefined : this.base
  }

  get mayHoldViews(): boolean {
    return this.hasChangedChild || this.assigned !== undefined
  }

  copyOfLatest(): Data {
    return shallowCopy(this.latest, this.shape) as Data
  }

  unwrapIn(copy: object, unwrapper: Unwrapper): void {
    if (this.hasChangedChild) {
      replaceChildren(copy, this.shape, (child, place) => {
        const draft = this.siblings.find(child)
        // The step may have put the object as it was, from immer's `original`, beside or over its draft.
        return draft?.isChanged && !this.isAssigned(child, place) ? unwrapper.ofView(draft) : child
      })
    }
    this.unwrapAssignedIn(copy, unwrapper)
  }

  /** A copy of ours to change, for what immer cannot do. */
  own(): Data {
    this.ownCopy ??= this.copyOfLatest()
    return this.ownCopy
  }

  /** What the step sees of the value that stands in a place. */
  show(place: unknown, value: unknown): unknown {
    return isObject(value) && this.assigned?.get(place) !== value ? this.child(value, place) : value
  }

  /** The step has put a value in a place, or emptied it. */
  wrote(place: unknown, value?: unknown): void {
    if (isObject(value)) {
      this.assigned ??= new Map()
      this.assigned.set(place, value)
    } else this.assigned?.delete(place)
    this.markChanged()
  }

  protected abstract isAssigned(child: object, place: unknown): boolean

  protected abstract unwrapAssignedIn(copy: object, unwrapper: Unwrapper): void

  protected draftOf(value: object, _place: unknown): Draft | undefined {
    return this.siblings.find(value) ?? this.siblings.add(value)
  }

  protected child(value: object, place?: unknown): object {
    const child = this.draftOf(value, place)
    if (!child || child.holder === this || child.otherHolders?.has(this)) return child?.self ?? value
    if (child.holder) child.otherHolders = (child.otherHolders ?? new Set()).add(this)
    else child.holder = this
    if (child.isChanged && this.noteChangedChild()) this.tellHolders()
    return child.self
  }

  protected markChanged(): void {
    if (!this.isChanged) {
      this.isChanged = true
      this.tellHolders()
    }
    this.siblings.onChange?.()
  }

  /** Returns whether this is the first change in it. */
  private noteChangedChild(): boolean {
    const isFirst = !this.isChanged
    this.hasChangedChild = true
    this.isChanged = true
    return isFirst
  }

  /** And they tell theirs. A loop, since data can be deeper than the stack. */
  private tellHolders(): void {
    const changed: Draft[] = [this]
    for (const draft of changed) {
      if (draft.holder?.noteChangedChild()) changed.push(draft.holder)
      if (draft.otherHolders)
        for (const holder of draft.otherHolders) if (holder.noteChangedChild()) changed.push(holder)
    }
  }
}
