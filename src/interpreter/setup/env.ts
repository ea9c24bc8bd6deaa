import { isPlain } from '../../context/data.js'

/** Lays one env over another. An env that stands alone is passed as it is, and services are never copied. */
export function overlay(top: object | undefined, base: object | undefined): object | undefined {
  if (!top || !base || top === base) return top ?? base
  // Descriptors keep a lazy getter lazy, and the prototype keeps the methods of an env that is a class instance.
  return Object.create(Object.getPrototypeOf(isPlain(top) ? base : top), {
    ...Object.getOwnPropertyDescriptors(base),
    ...Object.getOwnPropertyDescriptors(top),
  })
}
