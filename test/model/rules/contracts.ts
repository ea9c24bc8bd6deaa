import { BLANK, inputsOf, keysWith, outputsOf, parsed } from '../scenarios/vocabulary.js'
import { addError, applied, now, put, raise, tookEffect, valueAt } from './state.js'

/** Gives defaults, and parses what a class takes in, key by key. Returns `ok`, or how a broken contract ends the class. */
export function enter(Class, state, scope) {
  let ending = 'ok'
  dropBlanks(Class, state, scope)
  for (const key of inputsOf(Class)) {
    const cell = admitted(Class, key, state.context[key], scope)
    if (cell === REFUSED) ending = violation(Class.keys[key], [key], state, scope, ending)
    else put(state, key, cell)
    if (ending === 'throw') return ending
  }
  const fromObject = admittedByObjectSchema(Class, state, scope)
  for (const [key, cell] of fromObject ?? []) put(state, key, cell)
  return fromObject
    ? ending
    : violation(Class.objectSchema, missingFrom(Class.objectSchema, state.context), state, scope, ending)
}

function dropBlanks(Class, state, scope) {
  const { keys = {}, objectSchema } = Class
  for (const key of inputsOf(Class)) {
    const { blank, schema } = objectSchema?.keys?.includes(key) ? objectSchema : keys[key]
    const found = state.context[key]
    // For a schema's own output, what counts is what that schema was given.
    const cell = schema && found?.parsedBy === schema ? { ...found, value: found.input, parsedBy: undefined } : found
    if (!blank || ![cell?.value].flat(Infinity).includes(BLANK)) continue
    tookEffect('blank', scope)
    put(state, key, cell.value === BLANK ? undefined : { ...cell, value: withoutBlanks(cell.value) })
  }
}

function withoutBlanks(value) {
  if (Array.isArray(value)) return value.map(withoutBlanks)
  return value === BLANK ? undefined : value
}

/** With `onViolation: 'fail'` the violations are collected. Any other throws. */
function violation({ onViolation }, missingKeys, state, scope, endingSoFar) {
  if (!onViolation) return raise(state, 'contract_broken', { followsViolation: endingSoFar === 'fail' })
  tookEffect('onViolation', scope)
  for (const key of missingKeys) addError(state, `${key} is missing`, 'custom')
  state.code = 'invalid'
  return 'fail'
}

const missingFrom = ({ keys }, context) => keys.filter((key) => valueAt(context, key) === undefined)

const REFUSED = Symbol('refused')

function admitted(Class, key, given, scope) {
  const { role, schema, optional, raw, default: fallback } = Class.keys[key]
  if (raw && given) tookEffect('raw', scope)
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
  return stamped({ ...cell, value: parsed(schema, cell.value), input: cell.value, parsedBy: schema })
}

/** The parsed `[key, cell]` pairs, or nothing if the schema refuses. */
function admittedByObjectSchema(Class, { context }, scope) {
  if (!Class.objectSchema) return []
  const { keys, optional, isStrict, blank } = Class.objectSchema
  const missing = missingFrom(Class.objectSchema, context)
  // A root's schema sees the params as they came.
  const isKnown = (key) => inputsOf(Class).includes(key) || (blank && scope.call.params[key] === BLANK)
  const hasUnknownParam = Class === scope.root && !Object.keys(scope.call.params).every(isKnown)
  if (isStrict && hasUnknownParam) applied('params as they came', scope)
  if (isStrict && hasUnknownParam) return undefined
  if (optional && missing.length === keys.length) {
    applied('optional object schema', scope)
    return []
  }
  if (missing.length > 0) return undefined
  tookEffect('schema', scope)
  tookEffect('objectSchema', scope)
  return keys.map((key) => [key, { ...context[key], value: parsed('object', context[key].value), parsedBy: undefined }])
}

/** How a class that has succeeded ends, if it has not kept its word. */
export function checkOutputs(Class, state, scope) {
  let ending
  for (const key of outputsOf(Class)) {
    const { role, schema, optional } = Class.keys[key]
    const cell = state.context[key]
    const mustBeWritten = Class.strict && role === 'provide'
    const isUnwritten = mustBeWritten && !(cell?.time > scope.startOfOwner)
    const isWanting = isUnwritten || (schema && cell?.value === undefined)
    if (isWanting && optional) tookEffect('optional', scope)
    if (mustBeWritten && !optional) tookEffect('strict', scope)
    if (!isWanting || optional) continue
    ending = violation(isUnwritten ? {} : Class.keys[key], [key], state, scope, ending)
    if (ending === 'throw') break
  }
  // The class has done its work, so each step with a rollback that this stops is in doubt.
  if (ending) scope.line.brokenOutputs++
  return ending
}

/** `result.output`: the `provide` keys that were written, each parsed once by its schema. Or the code of the error in its place. */
export function outputOf(Class, { context }) {
  const output = {}
  for (const [key, { schema, optional }] of Object.entries(providedBy(Class))) {
    const { value, parsedBy } = context[key]?.time && context[key].param !== key ? context[key] : {}
    // A param of that name has passed the check on success.
    if (value === undefined && schema && !optional) return 'contract_broken'
    if (value !== undefined) output[key] = schema && schema !== parsedBy ? parsed(schema, value) : value
  }
  return output
}

/** A param that has the name of an output stays a param, however it is parsed or handed on. */
export function withParamsMarked(Class, context) {
  const marked = ([key, cell]) => [key, key in providedBy(Class) ? { ...cell, param: key } : cell]
  return Object.fromEntries(Object.entries(context).map(marked))
}

const providedBy = (Class) => ({
  ...(Class.isBorrowing && providedBy(Class.chain.links[0].step)),
  ...Object.fromEntries(keysWith(Class, 'provide').map((key) => [key, Class.keys[key]])),
})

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
