import { isObject } from '../shared/values.js'
import { deepCopy } from './copy.js'
import { forEachChild, isContext, isData, isFlat, replaceChildren, shallowCopy } from './data.js'
import { contentsOf, createDraft } from './drafts.js'
import { Graph, type Vertex } from './graph.js'
import { IdentityMap } from './identity-map.js'

function refuseChange(): never {
  throw new TypeError('Cannot change a received Map or Set. Declare its key with .mutate() instead of .receive().')
}

const READ_ONLY = { value: refuseChange }

/**
 * Steps never hold the data of a run, only views of it: frozen copies to read and drafts to change. This makes the
 * views of one run, and turns what a step wrote back into plain data.
 */
export class Views {
  private copies: IdentityMap<object> | undefined = undefined
  private originals: IdentityMap<object> | undefined = undefined
  private handedOut = false
  /** Hears of each object that a step reads from the context. */
  onRead: ((value: object) => void) | undefined = undefined

  frozen(value: object): object {
    this.handedOut = true
    this.copies ??= new IdentityMap()
    const known = this.copies.get(value)
    if (known) return known
    if (contentsOf(value) || !isFlat(value)) return deepCopy(value, this.copies, this.seal.bind(this))
    // The usual row or query, for which the deep copy's bookkeeping would cost more than the copy.
    const copy = shallowCopy(value, true)
    this.copies.set(value, copy)
    return this.seal(copy, value)
  }

  private seal(copy: object, original: object): object {
    if (copy instanceof Map || copy instanceof Set) {
      Object.defineProperties(copy, { set: READ_ONLY, add: READ_ONLY, delete: READ_ONLY, clear: READ_ONLY })
    }
    this.originals ??= new IdentityMap()
    this.originals.set(copy, original)
    return Object.freeze(copy)
  }

  draft(value: object): object {
    if (!isData(value)) return value
    this.handedOut = true
    return createDraft(value)
  }

  /** With no view about, a large value is not worth searching. A draft of another run shows at the top. */
  mayBeIn(value: unknown): boolean {
    return isObject(value) && (this.handedOut || contentsOf(value) !== undefined || isContext(value))
  }

  /**
   * Replaces, in the list, every view at any depth with the data that it stands for. An object that a step made is
   * never edited: it is kept as it is, or copied if it holds a view.
   */
  unwrap(values: unknown[]): void {
    if (!values.some(this.mayBeIn, this)) return
    const graph = new Graph()
    const root: Vertex = { value: values, plain: values, holders: [], isStale: false }
    forEachChild(values, undefined, (child) => graph.link(root, child))
    const changed: Vertex[] = []
    for (const vertex of graph.vertices) {
      const { value } = vertex
      const draft = contentsOf(value) ?? (isContext(value) ? { base: {}, latest: { ...value } } : undefined)
      vertex.plain = draft ? (draft.latest === draft.base ? draft.base : undefined) : this.originals?.get(value)
      if (draft || vertex.plain) changed.push(vertex)
      if (vertex.plain || !(draft || isData(value))) continue
      // The step had this object from elsewhere, and may have changed it since a frozen copy was made.
      if (draft) vertex.plain = shallowCopy(draft.latest)
      else if (this.copies?.get(value)) this.copies.set(value, undefined)
      forEachChild(draft?.latest ?? value, draft?.base, (child) => graph.link(vertex, child))
    }
    // Whatever holds something that is replaced must be a copy too, and so on up.
    for (const vertex of changed) {
      for (const holder of vertex.holders) {
        if (!holder.plain) changed.push(holder)
        holder.plain ??= shallowCopy(holder.value)
        holder.isStale = true
      }
    }
    for (const { plain, isStale } of [root, ...changed]) {
      if (isStale) replaceChildren(plain as object, (child) => graph.find(child)?.plain ?? child)
    }
  }
}
