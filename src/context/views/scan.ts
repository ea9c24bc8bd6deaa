import { isObject } from '../../shared/values.js'
import { forEachChild, shapeToCopy } from '../data.js'
import { Sample } from '../sample.js'
import type { FrozenCopies } from './frozen-copies.js'
import { viewOf } from './view.js'

/** Anything deeper, and so every cycle, is left to the full search. */
const DEEPEST = 32
/** A part with more objects than this is looked at only once, however often it is shared. */
const LARGE = 64

/** A quick look through what a step wrote. Nearly all of it holds no view, and this finds that out with no bookkeeping. */
export class Scan {
  private readonly sample = new Sample()
  private large: Set<object> | undefined = undefined
  private looked = 0
  private mayHaveView = false

  constructor(private readonly frozen: FrozenCopies | undefined) {}

  isSurelyPlain(value: object): boolean {
    this.mayHaveView = false
    this.look(value, 0)
    return !this.mayHaveView
  }

  private look(value: object, depth: number): void {
    this.mayHaveView ||= depth > DEEPEST || viewOf(value) !== undefined || this.frozen?.originalOf(value) !== undefined
    if (this.mayHaveView || this.large?.has(value)) return
    const before = this.looked++
    this.frozen?.forget(value)
    this.lookInside(value, depth + 1)
    if (this.mayHaveView || this.looked - before <= LARGE) return
    this.large ??= new Set()
    this.large.add(value)
    this.looked = before + 1
  }

  private lookInside(value: object, depth: number): void {
    const { isOver } = this.sample
    if (Array.isArray(value) && (isOver || value.length > LARGE) && value.constructor === Array) {
      for (let index = 0; index < value.length; index++)
        if (isObject(value[index])) this.look(value[index] as object, depth)
    } else if (isOver && value.constructor === Object) {
      for (const key in value) {
        const child = (value as Record<string, unknown>)[key]
        if (isObject(child)) this.look(child, depth)
      }
    } else {
      const shape = shapeToCopy(value, this.sample.shapeOf(value))
      if (shape) forEachChild(value, shape, (child) => this.look(child, depth))
    }
  }
}
