import { isObject } from '../shared/values.js'
import { isPlain, replaceChildren, type Shape, shallowCopy, shapeToCopy } from './data.js'
import type { Sample } from './sample.js'
import type { Mutable } from './types.js'
import { currentOf, viewOf } from './views/view.js'

/** What lies deeper waits in a list, so that the stack is no limit. */
const DEEPEST = 50

export interface Copier {
  /** What is copied already. */
  readonly copies: WeakMap<object, object>
  /** Leaves views in the copy, for the caller to unwrap. */
  readonly keepsViews?: boolean
  /** Gives what stands for an object in the copy, if that is not to be the usual. */
  substitute?(original: object): object | undefined
  /** Freezes each new copy, once it is filled. */
  seal?(copy: object, original: object, shape: Shape): void
}

/** Copies all the data that `root` reaches, keeping shared references and cycles. */
export function deepCopy(root: object, copier: Copier, sample?: Sample): object {
  const { copies } = copier
  const unfilled: [copy: object, original: object, shape: Shape][] = []
  let depth = 0
  const fill = (copy: object, original: object, shape: Shape): void => {
    depth++
    replaceChildren(copy, shape, copyOf)
    copier.seal?.(copy, original, shape)
    depth--
  }
  const copyOf = (value: object): object => {
    const view = viewOf(value)
    if (view && copier.keepsViews) return value
    if (view?.unchanged) return copyOf(view.unchanged)
    const known = copies.get(value) ?? copier.substitute?.(value)
    if (known) return known
    const shape = view?.shape ?? (sample ? sample.shapeOf(value) : shapeToCopy(value))
    if (!shape) return value
    const copy = view ? currentOf(view) : shallowCopy(value, shape, copier.seal !== undefined)
    copies.set(value, copy)
    if (depth < DEEPEST) fill(copy, value, shape)
    else unfilled.push([copy, value, shape])
    return copy
  }
  const result = copyOf(root)
  for (let next = unfilled.pop(); next; next = unfilled.pop()) fill(...next)
  return result
}

/**
 * A plain, unfrozen deep copy of a value or of a whole context, with no draft in it. Functions, and instances of classes that
 * are not marked for immer, are kept by reference.
 *
 * @example
 * const logOrder = (context: { order: unknown }) => console.log(snapshot(context.order))
 */
export function snapshot<Value>(value: Value): Mutable<Value> & Value {
  return copyWith(value, { copies: new Map() }) as Mutable<Value> & Value
}

/** A snapshot for another run, which must not share a Date or bytes either. */
export function privateCopy<Value>(value: Value): Value {
  const copies = new Map<object, object>()
  const substitute = (original: object): object | undefined => {
    const copy = copyBuiltIn(original)
    if (copy) copies.set(original, copy)
    return copy
  }
  return copyWith(value, { copies, substitute })
}

/** A copy of all that an iterator could change in a row. Views and frozen objects stay, so the run's data keeps its identity. */
export function copyOfRow(
  row: object,
  copies = new Map<object, object>(),
  takesBuiltIn?: (value: object) => boolean,
): object {
  const substitute = (original: object): object | undefined => {
    if (Object.isFrozen(original)) return original
    const copy = takesBuiltIn?.(original) === false ? undefined : copyBuiltIn(original)
    if (copy) copies.set(original, copy)
    return copy
  }
  return deepCopy(row, { copies, substitute, keepsViews: true })
}

function copyWith<Value>(value: Value, copier: Copier): Value {
  if (!isObject(value)) return value
  const copy = deepCopy(value, copier)
  if (copy !== value || !isPlain(value)) return copy as Value
  // It has a function under one key. The other keys still need their copies.
  const holder = shallowCopy(value, 'irregular')
  replaceChildren(holder, 'irregular', (child) => deepCopy(child, copier))
  return holder as Value
}

function copyBuiltIn(value: object): object | undefined {
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Date.prototype) return new Date(value as Date)
  if (prototype === RegExp.prototype) return new RegExp(value as RegExp)
  if (prototype === ArrayBuffer.prototype) return (value as ArrayBuffer).slice(0)
  if (typeof URL === 'function' && prototype === URL.prototype) return new URL(value as URL)
  // A Buffer's own `slice` would share its memory.
  return ArrayBuffer.isView(value) && 'length' in value ? Uint8Array.prototype.slice.call(value) : undefined
}
