import { inputsOf, outputsOf } from '../scenarios/vocabulary.js'
import { applied, fork, joinOutcome, put, tookEffect, write } from './state.js'

/** Runs a step on a new context. Only the listed keys cross. */
export function* isolated({ receive: listed, provide, params }, state, scope, run) {
  const receive = params ? { ...listed, [params.key]: params.key } : listed
  const inner = fork(state, {})
  const cross = (name, outerName) => name !== outerName && tookEffect('maps', scope)
  for (const [name, outerName] of Object.entries({ ...receive, items: 'items' })) {
    if (state.context[outerName]) cross(name, outerName)
    put(inner, name, state.context[outerName])
  }
  const ending = yield* run(inner)
  for (const [name, outerName] of Object.entries(provide)) {
    const cell = inner.context[name]
    if (!cell) continue
    cross(name, outerName)
    // What was missing inside says something of the outer key only if that was received.
    const isSameKey = receive[name] === outerName
    write(
      state,
      outerName,
      isSameKey ? cell : { value: cell.value, parsedBy: cell.parsedBy, input: cell.input, param: cell.param },
    )
  }
  inner.foundMissing = [...inner.foundMissing].flatMap((name) => receive[name] ?? [])
  inner.toFill = [...inner.toFill].flatMap((name) => receive[name] ?? [])
  joinOutcome(state, inner)
  return ending
}

/** The step that `recover` runs. On `.isolate`, one that is written for the inner keys is given them. */
export function runFallback(link, state, scope) {
  const fallback = link.recover.with
  const run = (on) => scope.runStep(fallback, on, scope)
  if (link.verb !== 'isolate' || !isForInnerKeys(fallback, link.provide)) return run(state)

  const { receive, provide } = link
  // It gets the same maps, and its other keys cross under their own names.
  const mapOf = (keys, map) => Object.fromEntries(keys.map((key) => [key, map[key] ?? key]))
  const isOnlyReceived = (key) => (receive[key] ?? key) !== key && !(key in provide)
  const inputs = mapOf(inputsOf(fallback), { ...provide, ...receive })
  const outputs = mapOf(
    outputsOf(fallback).filter((key) => !isOnlyReceived(key)),
    provide,
  )
  const isRenamed = (key) => [receive, provide].some((map) => key in map && map[key] !== key)
  const renames = Object.keys(fallback.keys).some(isRenamed)
  if (renames) applied('maps of a fallback', scope)
  return renames
    ? isolated({ ...link, receive: { ...receive, ...inputs }, provide: { ...provide, ...outputs } }, state, scope, run)
    : run(state)
}

function isForInnerKeys(fallback, provide) {
  const outputs = outputsOf(fallback)
  const newNames = Object.entries(provide).flatMap(([name, outerName]) => (name === outerName ? [] : outerName))
  return outputs.some((key) => key in provide) && !outputs.some((key) => newNames.includes(key))
}
