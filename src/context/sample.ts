import { type Shape, shapeOf } from './data.js'

const SAMPLE = 1000

/**
 * Tells the shapes of the objects in one large value. To read every descriptor takes as long as the rest of a copy, and
 * the rows of a table are alike. So once a thousand objects have all been ordinary, the others get only a glance, which
 * takes a getter for its value and does not see symbols.
 */
export class Sample {
  private left = SAMPLE

  get isOver(): boolean {
    return this.left === 0
  }

  shapeOf(value: object): Shape | undefined {
    if (this.isOver) return glanceAt(value)
    const shape = shapeOf(value)
    this.left = shape === 'irregular' ? Infinity : this.left - 1
    return shape
  }
}

function glanceAt(value: object): Shape | undefined {
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Array.prototype && Array.isArray(value))
    return Object.keys(value).length === value.length ? 'list' : 'irregular'
  if (prototype !== Object.prototype) return shapeOf(value)
  let count = 0
  for (const key in value) {
    if (typeof (value as Record<string, unknown>)[key] === 'function') return undefined
    if (key !== '__proto__') count++
  }
  return count === Object.getOwnPropertyNames(value).length ? 'record' : 'irregular'
}
