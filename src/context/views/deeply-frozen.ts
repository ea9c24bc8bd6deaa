import { forEachChild, isMap, type Shape, shapeOf } from '../data.js'
import { Graph } from './graph.js'

/** A smaller value is as quick to check again, and a WeakSet of millions is very slow. */
const WORTH_REMEMBERING = 16

/** What is frozen stays so, which is why runs may share this. */
const remembered = new WeakSet<object>()

/** Whether no data that `root` reaches can change. `verdicts` has those of one run, so that it checks nothing twice. */
export function isDeeplyFrozen(root: object, verdicts: WeakMap<object, boolean>): boolean {
  const known = remembered.has(root) || verdicts.get(root)
  if (known !== undefined) return known
  const graph = new Graph<'changeable'>()
  graph.add(root)
  for (const vertex of graph.vertices) {
    const { value } = vertex
    const verdict = remembered.has(value) || verdicts.get(value)
    const shape = verdict === undefined ? shapeOf(value) : undefined
    if (verdict === false || (shape && !isFixed(value, shape))) vertex.note = 'changeable'
    else if (shape) forEachChild(value, shape, (child) => graph.add(child, vertex))
  }
  graph.noteHolders('changeable')
  for (const { value, note } of graph.vertices) verdicts.set(value, note === undefined)
  const isFrozen = verdicts.get(root) === true
  if (isFrozen && (graph.vertices.length > WORTH_REMEMBERING || isLong(root))) remembered.add(root)
  return isFrozen
}

function isLong(data: object): boolean {
  const size = data instanceof Map || data instanceof Set ? data.size : Object.keys(data).length
  return size > WORTH_REMEMBERING
}

/** `Object.freeze` stops neither a getter nor a Map's methods. immer, like ni-flow, puts others in their place. */
function isFixed(data: object, shape: Shape): boolean {
  if (!Object.isFrozen(data)) return false
  if (shape === 'collection') {
    return [isMap(data) ? 'set' : 'add', 'delete', 'clear'].every((name) => Object.hasOwn(data, name))
  }
  return shape !== 'irregular' || Reflect.ownKeys(data).every((key) => !Object.getOwnPropertyDescriptor(data, key)?.get)
}
