import { inputsOf, keysWith, outputsOf, parsed } from '../scenarios/vocabulary.js'
import { applied, now, put, tookEffect, valueAt } from './state.js'

/** Gives defaults, and parses what a class takes in, key by key. Returns whether the contracts hold. */
export function enter(Class, state, scope) {
  for (const key of inputsOf(Class)) {
    const cell = admitted(Class, key, state.context[key], scope)
    if (cell === REFUSED) return false
    put(state, key, cell)
  }
  const fromObject = admittedByObjectSchema(Class, state, scope)
  for (const [key, cell] of fromObject ?? []) put(state, key, cell)
  return Boolean(fromObject)
}

const REFUSED = Symbol('refused')

function admitted(Class, key, given, scope) {
  const { role, schema, optional, default: fallback } = Class.keys[key]
  // What a class makes of a `receive` key is its own, and what it makes of a `mutate` key is a write.
  const stamped = (cell) => ({ ...cell, time: role === 'mutate' ? now() : given?.time })
  let cell = given
  if (cell?.value === undefined && fallback) {
    tookEffect('default', scope)
    cell = stamped({ value: fallback, isDefault: role === 'mutate' })
  }
  if (!schema) return cell
  if (cell?.value === undefined) {
    if (optional) tookEffect('optional', scope)
    return optional ? cell : REFUSED
  }
  if (cell.parsedBy === schema) {
    applied('parsed once', scope)
    return cell
  }
  tookEffect('schema', scope)
  return stamped({ ...cell, value: parsed(schema, cell.value), parsedBy: schema })
}

/** The parsed `[key, cell]` pairs, or nothing if the schema refuses. */
function admittedByObjectSchema(Class, { context }, scope) {
  if (!Class.objectSchema) return []
  const { keys, optional, isStrict } = Class.objectSchema
  const missing = keys.filter((key) => valueAt(context, key) === undefined)
  if (optional && missing.length === keys.length) {
    applied('optional object schema', scope)
    return []
  }
  // A root's schema sees the params as they came.
  const isKnown = (key) => inputsOf(Class).includes(key)
  const hasUnknownParam = Class === scope.root && !Object.keys(scope.call.params).every(isKnown)
  if (isStrict && hasUnknownParam) applied('params as they came', scope)
  if (missing.length > 0 || (isStrict && hasUnknownParam)) return undefined
  tookEffect('schema', scope)
  return keys.map((key) => [key, { ...context[key], value: parsed('object', context[key].value), parsedBy: undefined }])
}

/** Whether a class that has succeeded has kept its word. */
export function areOutputsRight(Class, state, scope) {
  return outputsOf(Class).every((key) => {
    const { role, schema, optional } = Class.keys[key]
    const cell = state.context[key]
    const mustBeWritten = Class.strict && role === 'provide'
    const isUnwritten = mustBeWritten && !(cell?.time > scope.startOfOwner)
    const isWanting = isUnwritten || (schema && cell?.value === undefined)
    if (isWanting && optional) tookEffect('optional', scope)
    if (mustBeWritten && !optional) tookEffect('strict', scope)
    return !isWanting || optional
  })
}

/** Steps outside see the original of a `receive` key, unless a nested class has written it. */
export function leave(Class, state, { outside, inside }) {
  for (const key of keysWith(Class, 'receive')) if (state.context[key] === inside[key]) put(state, key, outside[key])
}

/** Under a `mutate` declaration, one step may find the key missing and another write it. */
export function markUpdates(Class, state, { inside }) {
  for (const key of keysWith(Class, 'mutate')) {
    const isUpdate = state.foundMissing.has(key) && state.context[key] !== inside[key]
    if (isUpdate) put(state, key, { ...state.context[key], isUpdate })
  }
}
