import { isObject } from '../shared/values.js'
import { snapshot } from './copy.js'
import { type Collection, forEachChild, isCollection, shapeOf } from './data.js'

function isBlank(value: unknown): boolean {
  return typeof value === 'string' && value.trim() === ''
}

/** A copy that lacks the blank strings at any depth of plain data, or the value itself if it has none. */
export function withoutBlanks(value: unknown): unknown {
  if (!isObject(value)) return isBlank(value) ? undefined : value
  if (blanksIn(value).length === 0) return value
  const copy = snapshot(value)
  for (const [holder, key] of blanksIn(copy)) {
    // The items of a list keep their places, by which errors name them. Some schemas refuse a key that is `undefined`.
    if (Array.isArray(holder)) Reflect.set(holder, key as string, undefined)
    else if (isCollection(holder)) holder.delete(key)
    else Reflect.deleteProperty(holder, key as string)
  }
  return copy
}

function blanksIn(root: object): [holder: object, key: unknown][] {
  const blanks: [object, unknown][] = []
  const holders = new Set([root])
  for (const holder of holders) {
    const shape = shapeOf(holder)
    if (!shape) continue
    const entries = shape === 'collection' ? (holder as Collection).entries() : Object.entries(holder)
    for (const [key, child] of entries) if (isBlank(child)) blanks.push([holder, key])
    forEachChild(holder, shape, (child) => holders.add(child))
  }
  return blanks
}
