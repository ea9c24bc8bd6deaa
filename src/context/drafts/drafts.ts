import { isObject } from '../../shared/values.js'
import { snapshot } from '../copy.js'
import { isCollection, isImmerable, isList, isPlain, type Shape, shapeOf } from '../data.js'
import { viewOf } from '../views/view.js'
import { CollectionDraft } from './collection-drafts.js'
import { Draft, type Siblings } from './draft.js'
import { ImmerDraft, startImmer } from './immer-draft.js'
import { ObjectDraft } from './object-draft.js'

/** What the run knows of its data. */
interface RunData {
  /** The object behind a frozen copy. */
  originalOf(value: object): object | undefined
  isKnownList(value: object): boolean
}

/** The drafts of one step. An object has one, by whichever path the step reaches it. */
export class Drafts implements Siblings {
  onChange: (() => void) | undefined = undefined
  private readonly drafts = new Map<object, Draft>()

  constructor(private readonly run: RunData) {
    startImmer()
  }

  /** For the whole value of a key. There, an object that holds functions is a service, and passes by reference. */
  ofKey(value: object): object {
    const isRecord = !Array.isArray(value) && isPlain(value)
    const shape = isRecord ? shapeOf(value) : undefined
    if (isRecord && !shape) return value
    return (this.find(value) ?? this.add(value, undefined, shape))?.self ?? value
  }

  add(value: object, immer?: ImmerDraft, shape?: Shape): Draft | undefined {
    const view = viewOf(value)
    // The draft of another step is that step's data, which this one must not change.
    const draft = view ? this.create(view.unchanged ?? snapshot(value)) : this.create(value, immer, shape)
    if (draft) this.drafts.set(value, draft)
    return draft
  }

  find(value: object): Draft | undefined {
    return this.drafts.get(value)
  }

  identityOf(value: unknown): unknown {
    if (!isObject(value)) return value
    const view = viewOf(value)
    return view instanceof Draft ? view.base : (this.run.originalOf(value) ?? value)
  }

  private create(base: object, immer = ImmerDraft.of(base), shape?: Shape): Draft | undefined {
    if (immer) return new ObjectDraft(base, this, immer, this.run.isKnownList(base) ? 'list' : shape)
    if (isCollection(base)) return new CollectionDraft(base, this)
    return isList(base) || isPlain(base) || isImmerable(base)
      ? new ObjectDraft(base, this, undefined, shape)
      : undefined
  }
}
