import { isObject } from '../../shared/values.js'
import { forEachChild, replaceChildren, type Shape, shallowCopy, shapeToCopy } from '../data.js'
import type { FrozenCopies } from './frozen-copies.js'
import { Graph } from './graph.js'
import { Scan } from './scan.js'
import { viewOf } from './view.js'

/** What takes the place of an object. It has a shape if it is a new copy, whose children may need replacing too. */
interface Replacement {
  readonly plain: object
  readonly shape: Shape | undefined
}

/**
 * Replaces, in the list, every view and frozen copy at any depth with the data that it stands for. An object that a
 * step made is never edited: it is kept as it is, or copied if it holds one of those.
 */
export function unwrap(values: unknown[], frozen: FrozenCopies | undefined): void {
  const graph = new Graph<Replacement>()
  const scan = new Scan(frozen)
  for (const value of values) if (isObject(value)) graph.add(value)
  for (const vertex of graph.vertices) {
    const { value } = vertex
    const view = viewOf(value)
    const original = view ? view.unchanged : frozen?.originalOf(value)
    if (original) vertex.note = { plain: original, shape: undefined }
    else if (view) {
      const touched = view.touched()
      vertex.note = { plain: view.current(), shape: touched.length > 0 ? view.shape : undefined }
      for (const child of touched) graph.add(child, vertex)
    } else if (!scan.isSurelyPlain(value)) {
      const shape = shapeToCopy(value)
      if (shape) forEachChild(value, shape, (child) => graph.add(child, vertex))
    }
  }
  graph.noteHolders(copyOfHolder)
  const plainOf = (value: object): object => graph.find(value)?.note?.plain ?? value
  for (const { note } of graph.vertices) if (note?.shape) replaceChildren(note.plain, note.shape, plainOf)
  replaceChildren(values, 'list', plainOf)
}

function copyOfHolder(holder: object): Replacement {
  const shape = shapeToCopy(holder) as Shape
  return { plain: shallowCopy(holder, shape), shape }
}
