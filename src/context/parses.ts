// A slot notes which schemas have parsed its value, so that none parses its own output. A write makes a slot with no notes.
import { isObject } from '../shared/values.js'
import { forEachChild, shapeOf } from './data.js'
import { isMark, withMarksOf } from './origins.js'
import type { Noted, Parse, Parses, Slot } from './slots.js'

export function parseBy(slot: Noted | undefined, schema: object | undefined): Parse | undefined {
  if (slot?.parses) for (const parse of slot.parses) if (parse.schema === schema) return parse
  return undefined
}

/** The note that says that the value is what this schema, as one key's own, has given. */
export function ownParse(slot: Noted | undefined, schema: object | undefined): Parse | undefined {
  const parse = parseBy(slot, schema)
  return parse && !parse.among && stillHolds(parse, slot?.value) ? parse : undefined
}

/** A class instance can change without a write, so a value that holds one, and was only checked, is checked again. */
export function stillHolds(parse: Parse, value: unknown): boolean {
  return !isObject(value) || !holdsInstance(value) || !isSameData(parse.input, value)
}

/** The same for a `raw` value, which a step is about to get. */
export function forgetChecks(slot: Slot): void {
  const changes = slot.parses?.filter((parse) => !isMark(parse) && !isSameData(parse.input, slot.value))
  const doubtful = changes?.map((parse) => (parse.isDoubtful ? parse : { ...parse, isDoubtful: true }))
  slot.parses = withMarksOf(slot, doubtful)
}

/** Whether a schema's output, which is not to be parsed again, may no longer be one that it allows. */
export function needsRecheck(parse: Parse, value: unknown): boolean {
  return parse.isDoubtful === true || (isObject(value) && holdsInstance(value))
}

/** The notes of what a schema has made of a slot's value. Those of other schemas last only if it changed nothing. */
export function withParse(slot: Noted | undefined, value: unknown, parse: Parse): Parses {
  const others = slot?.parses && without(slot.parses, parse.schema)
  return others?.length && isSameData(slot?.value, value) ? [...others, parse] : [parse]
}

function without(parses: readonly Parse[], schema: object): Parse[] {
  return parses.filter((parse) => parse.schema !== schema)
}

/** Most schemas give a copy of an object, even when they change nothing in it. */
export function isSameData(one: unknown, other: unknown): boolean {
  const pairs: [unknown, unknown][] = [[one, other]]
  const compared = new Map<object, object>()
  for (const [left, right] of pairs) {
    if (Object.is(left, right)) continue
    if (!isObject(left) || !isObject(right)) return false
    if (compared.get(left) === right) continue
    compared.set(left, right)
    const [lefts, rights] = [partsOf(left), partsOf(right)]
    if (!lefts || lefts.size !== rights?.size || Array.isArray(left) !== Array.isArray(right)) return false
    for (const [key, part] of lefts) {
      if (!rights.has(key)) return false
      pairs.push([part, rights.get(key)])
    }
  }
  return true
}

export function partsOf(value: object): Map<unknown, unknown> | undefined {
  if (value instanceof Date) return new Map([[Date, value.getTime()]])
  const shape = shapeOf(value)
  if (shape === 'collection') return new Map([...(value as Iterable<unknown>)].entries())
  return shape && new Map(Object.entries(value))
}

export function holdsInstance(root: object, isExempt?: (instance: object) => boolean): boolean {
  const objects = new Set([root])
  for (const object of objects) {
    const shape = shapeOf(object)
    if (shape) forEachChild(object, shape, (child) => objects.add(child))
    else if (!isExempt?.(object)) return true
  }
  return false
}
