import { snapshot } from '../../context/copy.js'
import { Values } from '../../context/values.js'
import type { BackgroundNode } from '../../tree/nodes.js'
import { attempt } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import { reportOutcome } from '../leaving/problems.js'
import { runPutOff } from '../leaving/put-off.js'
import { NOTHING_INHERITED } from '../state/inherited.js'
import { Scope } from '../state/scope.js'
import { Strand } from '../state/strand.js'

/** Starts a run of its own, which outlives this one and its signal. */
export function runBackground(node: BackgroundNode, outer: Scope): Work {
  const start = (scope: Scope): void => {
    after(scope.execute(node.body), () => {
      reportOutcome(scope, `A background step of ${outer.interactor}`)
      return runPutOff(scope)
    })
  }
  const detach = (): Scope => {
    const { invocation, inherited } = outer
    const scope = new Scope(outer.run.detach(), outer.pin(), node, new Strand([...outer.errors]), copyOf(outer))
    scope.inherited = {
      ...NOTHING_INHERITED,
      generations: inherited.generations,
      observers: inherited.observers && { ...inherited.observers, trace: undefined },
    }
    // The methods of the two runs must not share `this.context`.
    scope.invocation = invocation && { ...invocation, instance: new invocation.plan.create() }
    return scope
  }
  // A timer, not a microtask, so that even a step that never awaits does not hold up the caller.
  return attempt(outer, node.body.name, detach, (scope) => void setTimeout(start, 0, scope))
}

/** A deep copy, since the caller may change the result's objects while the background steps still need them. */
function copyOf({ values, rules }: Scope): Values {
  const originals = values.toObject()
  const keys = Object.keys(originals)
  const copies = snapshot(keys.map((key) => (rules?.get(key)?.raw ? undefined : originals[key])))
  const copy = new Values({ now: values.timeline.now })
  for (const [index, key] of keys.entries()) {
    const slot = values.find(key)
    copy.seed(key, copies[index] ?? originals[key], slot?.version, slot?.parses)
  }
  return copy
}
