// What `output` has for a value that its schema has parsed before, or may have. Since then the value may have been
// changed in place, or the schema by a deployment. To parse the value would strip it, but would also transform it twice.
import { isSameData, partsOf } from '../../context/parses.js'
import { type Answer, type Check, judge, type Verdict } from '../../contract/check.js'
import { tryCheck } from '../../contract/recheck.js'
import { isObject } from '../../shared/values.js'

export interface Question {
  readonly check: Check
  readonly value: unknown
  readonly canWait: boolean
}

/** Decides what cannot be told from the schema's answers. */
type Otherwise = (verdict: Verdict) => Verdict

/** `otherwise` gets what the schema makes of `input` today, which is right unless the value was changed in place. */
export function parseFromInput({ check, value, canWait }: Question, input: unknown, otherwise: Otherwise): Answer {
  return judge(check(input, canWait), (fresh) => {
    if (fresh.issues || Object.is(input, value) || isSameData(fresh.value, value)) return fresh
    const hasAllOfFresh = isPartOf(fresh.value, value, areAlike)
    if (hasAllOfFresh && isPartOf(value, fresh.value, areAlike)) return { value }
    return judge(tryCheck(check, value, canWait), (again) => {
      const listsNoOtherField = again.issues !== undefined || isPartOf(again.value, fresh.value, () => true)
      if (hasAllOfFresh && listsNoOtherField) return fresh
      return judge(tryCheck(check, fresh.value, canWait), (twice) => {
        const leavesOwnOutput = !twice.issues && isSameData(twice.value, fresh.value)
        return leavesOwnOutput && !again.issues ? again : otherwise(fresh)
      })
    })
  })
}

/** With no input to go by, the schema's answer counts if it only strips or adds fields. `otherwise` gets any other. */
export function parseUnlessTransformed({ check, value, canWait }: Question, otherwise: Otherwise): Answer {
  return judge(tryCheck(check, value, canWait), (again) =>
    !again.issues && everySharedField(again.value, value, isSameData, true) ? again : otherwise(again),
  )
}

type Match = (one: unknown, other: unknown) => boolean

/** A schema that makes a class instance makes a new one each time, and its fields may be hidden. */
function areAlike(one: unknown, other: unknown): boolean {
  const areOpaque = isObject(one) && isObject(other) && !partsOf(one)
  return areOpaque ? Object.getPrototypeOf(one) === Object.getPrototypeOf(other) : isSameData(one, other)
}

/** Whether `whole` has every field of `part`, at any depth. */
function isPartOf(part: unknown, whole: unknown, match: Match): boolean {
  return everySharedField(part, whole, match, false)
}

/** Compares the leaves that both have. Lists must be of one length, since an item is not a field. */
function everySharedField(one: unknown, other: unknown, match: Match, mayOtherLack: boolean): boolean {
  const pairs: [unknown, unknown][] = [[one, other]]
  const compared = new Map<unknown, unknown>()
  for (const [left, right] of pairs) {
    if (Object.is(left, right) || (isObject(right) && compared.get(left) === right)) continue
    const [lefts, rights] = [fieldsOf(left), fieldsOf(right)]
    if (!lefts || !rights) {
      if (!match(left, right)) return false
      continue
    }
    compared.set(left, right)
    const isList = Symbol.iterator in (left as object) || Symbol.iterator in (right as object)
    if (isList && lefts.size !== rights.size) return false
    for (const [key, field] of lefts) {
      if (rights.has(key)) pairs.push([field, rights.get(key)])
      else if (!mayOtherLack) return false
    }
  }
  return true
}

function fieldsOf(value: unknown): Map<unknown, unknown> | undefined {
  return isObject(value) && !(value instanceof Date) ? partsOf(value) : undefined
}
