import { forEachChild, shapeToCopy } from '../data.js'
import type { FrozenCopies } from './frozen-copies.js'
import { Graph } from './graph.js'
import { Scan } from './scan.js'
import { viewOf } from './view.js'

/** Finds out which of the objects that a step made hold a view or a frozen copy, at any depth. */
export class ViewSearch {
  private readonly scan: Scan
  /** What the full search has found, so that it takes no object twice. */
  private verdicts: Map<object, boolean> | undefined = undefined

  constructor(private readonly frozen: FrozenCopies | undefined) {
    this.scan = new Scan(frozen)
  }

  findsIn(value: object): boolean {
    return this.verdicts?.get(value) ?? (!this.scan.isSurelyPlain(value) && this.searchFully(value))
  }

  private searchFully(root: object): boolean {
    this.verdicts ??= new Map()
    const graph = new Graph<'has a view'>()
    graph.add(root)
    for (const vertex of graph.vertices) {
      const { value } = vertex
      const verdict = this.verdicts.get(value)
      if (verdict || viewOf(value) || this.frozen?.originalOf(value)) vertex.note = 'has a view'
      else if (verdict === undefined && !this.scan.isSurelyPlain(value)) {
        const shape = shapeToCopy(value)
        if (shape) forEachChild(value, shape, (child) => graph.add(child, vertex))
      }
    }
    graph.noteHolders('has a view')
    for (const { value, note } of graph.vertices) this.verdicts.set(value, note !== undefined)
    return this.verdicts.get(root) === true
  }
}
