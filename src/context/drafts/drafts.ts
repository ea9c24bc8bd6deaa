import { isObject } from '../../shared/values.js'
import { snapshot } from '../copy.js'
import { isCollection, isImmerable, isList, isPlain, type Shape, shapeOf } from '../data.js'
import { viewOf } from '../views/view.js'
import { CollectionDraft } from './collection-drafts.js'
import { Draft, type Siblings } from './draft.js'
import { ObjectDraft } from './object-draft.js'

/** The drafts of one step. An object has one, by whichever path the step reaches it. */
export class Drafts implements Siblings {
  private readonly drafts = new Map<object, Draft>()

  constructor(private readonly copies: { originalOf(value: object): object | undefined }) {}

  /** For the whole value of a key. There, an object that holds functions is a service, and passes by reference. */
  ofKey(value: object): object {
    if (Array.isArray(value) || !isPlain(value)) return this.of(value)?.self ?? value
    const shape = shapeOf(value)
    return (shape && this.of(value, shape)?.self) ?? value
  }

  of(value: object, shape?: Shape): Draft | undefined {
    const known = this.drafts.get(value)
    if (known) return known
    const view = viewOf(value)
    // The draft of another step is that step's data, which this one must not change.
    const draft = view ? this.create(view.unchanged ?? snapshot(value)) : this.create(value, shape)
    if (draft) this.drafts.set(value, draft)
    return draft
  }

  find(value: object): Draft | undefined {
    return this.drafts.get(value)
  }

  identityOf(value: unknown): unknown {
    if (!isObject(value)) return value
    const view = viewOf(value)
    return view instanceof Draft ? view.base : (this.copies.originalOf(value) ?? value)
  }

  private create(base: object, shape?: Shape): Draft | undefined {
    if (isCollection(base)) return new CollectionDraft(base, this)
    return isList(base) || isPlain(base) || isImmerable(base) ? new ObjectDraft(base, this, shape) : undefined
  }
}
