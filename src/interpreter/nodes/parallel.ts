import type { ParallelNode } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { type Arm, mergeArms, runArms } from './arms.js'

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
    mergeArms(outer, arms, () => true)
    outer.strand.value = arms.map(([, arm]) => arm.strand.value)
  })
}
