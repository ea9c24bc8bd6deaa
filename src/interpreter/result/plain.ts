import { isCollection, isList, isMap, isPlain } from '../../context/data.js'
import { UsageError } from '../../shared/errors.js'
import { isObject, typeName } from '../../shared/values.js'

/** A deep copy that both `structuredClone` and React's serialiser take. `path` names `root` in an error. */
export function plainCopy(root: unknown, path: string): unknown {
  const copies = new Map<object, unknown>()
  // What is left to fill waits in a list, so that the stack is no limit.
  const unfilled: (() => void)[] = []

  function copyOf(value: unknown, at: string): unknown {
    if (typeof value === 'function' || typeof value === 'symbol') throw notPlain(value, at)
    if (!isObject(value)) return value
    if (!copies.has(value)) copies.set(value, startCopy(value, at))
    return copies.get(value)
  }

  function filled<Copy>(copy: Copy, fill: (copy: Copy) => void): Copy {
    unfilled.push(() => fill(copy))
    return copy
  }

  function startCopy(value: Record<string, unknown>, at: string): unknown {
    // Its message, its stack and its own fields may all have secrets.
    if (value instanceof Error || isOfKind(value, 'Error')) return { name: value.name }
    if (isOfKind(value, 'Date')) return new Date(value as never)
    // A Buffer shares its memory with others, all of which a clone would take along.
    if (isOfKind(value, 'Uint8Array')) return new Uint8Array(value as never)
    if (ArrayBuffer.isView(value) || isOfKind(value, 'ArrayBuffer')) return structuredClone(value)
    if (typeof value.toJSON === 'function') {
      const json: unknown = value.toJSON()
      if (json !== value) return copyOf(json, at)
    }
    if (isList(value)) {
      return filled<unknown[]>([], (copy) => {
        for (const [index, item] of value.entries()) copy.push(copyOf(item, `${at}.${index}`))
      })
    }
    if (isCollection(value)) {
      return filled(isMap(value) ? new Map() : new Set(), (copy) => {
        for (const [key, item] of value.entries()) {
          if (copy instanceof Map) copy.set(copyOf(key, at), copyOf(item, at))
          else copy.add(copyOf(item, at))
        }
      })
    }
    if (!isPlain(value)) throw notPlain(value, at)
    return filled({}, (copy) => {
      for (const [key, item] of Object.entries(value)) {
        // An assignment to `__proto__` would set the prototype.
        const property = { value: copyOf(item, `${at}.${key}`), writable: true, enumerable: true, configurable: true }
        Object.defineProperty(copy, key, property)
      }
    })
  }

  const copy = copyOf(root, path)
  for (let fill = unfilled.pop(); fill; fill = unfilled.pop()) fill()
  return copy
}

/** Unlike `instanceof`, it also knows the objects of another realm. */
function isOfKind(value: object, kind: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${kind}]`
}

function notPlain(value: unknown, path: string): UsageError {
  const advice = 'Give the key a schema that picks its fields, or give the value a toJSON() method.'
  return new UsageError('not_plain', `toPlain(): \`${path}\` is not plain data (got ${typeName(value)}). ${advice}`)
}
