import type { ParallelNode } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import { watchMissing } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'
import { type Arm, runArms } from './arms.js'
import { ConcurrentWrites, endedArms } from './concurrent-writes.js'

export function runParallel(node: ParallelNode, outer: Scope): Work {
  const arms: Arm[] = []
  const ended = outer.run.journal && new ConcurrentWrites(() => true)
  if (ended) endedArms.set(outer, ended)
  const begin = (index: number): Arm | undefined => {
    const step = node.arms[index]
    if (!step) return undefined
    const scope = outer.fork(node)
    scope.cursor = index
    watchMissing(scope)
    arms[index] = [step, scope]
    return arms[index]
  }
  const end = (arm: Scope): void => ended?.note('', arm, arm.values.changes())
  const running = runArms(outer, { concurrency: node.concurrency, count: node.arms.length }, begin, end)
  return after(running, (): undefined => {
    if (ended) endedArms.delete(outer)
    const writes = new ConcurrentWrites(() => true)
    for (const [{ name }, arm] of arms) writes.add(name, arm, arm.values.changes())
    writes.landIn(outer)
    outer.strand.value = arms.map(([, arm]) => arm.strand.value)
  })
}
