import { Values } from '../../context/values.js'
import type { IsolateNode, WholeKey } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import { seedParams } from '../setup/params.js'
import type { Scope } from '../state/scope.js'

export function runIsolate(node: IsolateNode, outer: Scope): Work {
  const { whole } = node
  const scope = outer.enter(node)
  scope.values = new Values(outer.values.timeline)
  // The keys inside are the child's, so the declarations of the enclosing class do not describe them.
  scope.rules = undefined
  for (const [inner, key] of node.receive) {
    const slot = outer.values.find(key)
    if (slot) scope.values.seed(inner, slot.value)
  }
  try {
    if (whole) takeWhole(whole, outer, scope.values)
  } catch (error) {
    return raise(outer, error)
  }
  scope.run.journal?.restore(scope)
  return after(scope.execute(node.body), (): undefined => {
    if (whole) outer.values.set(whole.key, scope.values.toObject())
    for (const [inner, key] of node.provide) {
      const slot = scope.values.find(inner)
      if (slot) outer.values.set(key, slot.value)
    }
  })
}

function takeWhole(whole: WholeKey, outer: Scope, values: Values): void {
  const kept = outer.run.options.origin?.begin?.(whole)
  seedParams(values, whole.interactor, outer.values.get(whole.key), kept)
  const { observers } = outer.inherited
  if (!observers?.trace) return
  values.written = []
  observers.written = values.written
}
