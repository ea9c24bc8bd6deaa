import type { ParallelNode } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import { watchMissing } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'
import { type Arm, runArms } from './arms.js'
import { ConcurrentWrites, endedArms } from './concurrent-writes.js'

/** In a stored run, for each scope that is running a `.parallel`: the arms that have started. */
const startedArms = new WeakMap<Scope, readonly Arm[]>()

export function runParallel(node: ParallelNode, outer: Scope): Work {
  const arms: Arm[] = []
  const ended = outer.run.journal && new ConcurrentWrites(() => true)
  if (ended) endedArms.set(outer, ended)
  if (ended) startedArms.set(outer, arms)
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
    if (ended) startedArms.delete(outer)
    const writes = new ConcurrentWrites(() => true)
    for (const [{ name }, arm] of arms) writes.add(name, arm, arm.values.changes())
    writes.landIn(outer)
    outer.strand.value = arms.map(([, arm]) => arm.strand.value)
  })
}

/**
 * A stop in an arm is saved before the group has its value. The function that this returns gives the value that will come out
 * at `base`, with what the other arms have returned when it is called.
 */
export function valueOfStop(base: Scope, stopped: Scope): () => unknown {
  const { value } = stopped.strand
  // An arm that has ended may have stopped this scope, while the others are still leaving.
  const leaving = startedArms.get(stopped)
  const groups: [own: Scope | undefined, arms: readonly Arm[]][] = leaving ? [[undefined, leaving]] : []
  for (let at = stopped; at !== base && at.parent; at = at.parent) {
    const arms = at.node?.kind === 'parallel' && startedArms.get(at.parent)
    if (arms) groups.push([at, arms])
  }
  return () =>
    groups.reduce((inner, [own, arms]) => arms.map(([, arm]) => (arm === own ? inner : arm.strand.value)), value)
}
