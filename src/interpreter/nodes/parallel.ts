import type { ParallelNode } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { type Arm, refuseConflict, runArms } from './arms.js'

export function runParallel(node: ParallelNode, outer: Scope): Work {
  const arms: Arm[] = []
  const running = runArms(outer, node.concurrency, (index) => {
    const step = node.arms[index]
    if (!step) return undefined
    const scope = outer.fork(node)
    scope.cursor = index
    arms[index] = [step, scope]
    return arms[index]
  })
  return after(running, (): undefined => {
    mergeArms(outer, arms)
    outer.strand.value = arms.map(([, arm]) => arm.strand.value)
  })
}

/** Lands the arms' writes in order. */
function mergeArms(outer: Scope, arms: readonly Arm[]): undefined {
  const writers = new Map<string, string>()
  for (const [{ name }, arm] of outer.strand.ok ? arms : []) {
    for (const { key } of arm.values.changes()) {
      const earlier = writers.get(key)
      if (earlier !== undefined) return refuseConflict(outer, key, [earlier, name])
      writers.set(key, name)
    }
  }
  for (const [, arm] of arms) arm.values.merge()
}
