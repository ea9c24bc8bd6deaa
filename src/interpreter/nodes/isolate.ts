import { markPrivate } from '../../context/private-keys.js'
import { Values } from '../../context/values.js'
import type { IsolateNode, WholeKey } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import { seedParams } from '../setup/params.js'
import type { Scope } from '../state/scope.js'
import { paramKeysOf, paramsAround } from './params.js'

/** The values behind each context that a stage gave as its output, for the stage that takes it. */
const sources = new WeakMap<object, Values>()

export function runIsolate(node: IsolateNode, outer: Scope): Work {
  const { whole } = node
  const scope = outer.enter(node)
  scope.values = new Values(outer.values.timeline)
  // The keys inside are the child's, so the declarations of the enclosing class do not describe them.
  scope.rules = undefined
  for (const [inner, key] of node.receive) {
    const slot = outer.values.find(key)
    if (slot) scope.values.seed(inner, slot.value, 0, slot.parses)
  }
  if (node.takesParams) takeParams(outer, scope.values)
  try {
    if (whole) takeWhole(whole, outer, scope.values)
  } catch (error) {
    return raise(outer, error)
  }
  scope.run.journal?.restore(scope)
  return after(scope.execute(node.body), (): undefined => {
    if (whole) giveWhole(whole, outer, scope.values)
    for (const [inner, key] of node.provide) {
      const slot = scope.values.find(inner)
      if (slot) outer.values.set(key, slot.value, slot.parses)
    }
  })
}

function takeParams(outer: Scope, values: Values): void {
  for (const key of paramKeysOf(outer)) {
    values.seed(key, outer.values.get(key))
    // A job in here has only these values, and its answer must not take a param out.
    if (outer.run.journal) markPrivate(values, key, paramsAround(outer))
  }
}

function giveWhole(whole: WholeKey, outer: Scope, values: Values): void {
  const context = values.toObject()
  sources.set(context, values)
  outer.values.set(whole.key, context)
}

/** What one stage has parsed, the next does not parse again with the same schema. */
function takeParses(source: Values | undefined, values: Values): void {
  if (source?.timeline !== values.timeline) return
  for (const key of Object.keys(values.toObject())) {
    const [given, taken] = [source.find(key), values.find(key)]
    if (given && taken && Object.is(given.value, taken.value)) taken.parses = given.parses
  }
}

function takeWhole(whole: WholeKey, outer: Scope, values: Values): void {
  const { origin } = outer.run.options
  const kept = origin?.begin?.(whole)
  const input = outer.values.get(whole.key)
  const isRelayed = whole.isRelayed || origin?.isCallers?.(input) === false
  seedParams(values, whole.interactor, input, isRelayed, kept)
  takeParses(sources.get(input as object), values)
  const { observers } = outer.inherited
  if (!observers?.trace) return
  values.written = []
  observers.written = values.written
}
