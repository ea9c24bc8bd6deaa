import type { StepNode } from '../../tree/nodes.js'
import { onAbort } from '../awaiting/signals.js'
import { after, Pending, proceed, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'

/** A step, and the fork that it runs on. */
export type Arm = readonly [step: StepNode, scope: Scope]

/** How many arms may run at once, and how many there are, if that is known. */
interface Limits {
  readonly concurrency: number
  readonly count: number | undefined
}

/**
 * Runs arms until `armAt` gives no more, at most `concurrency` at once, and ends when all that started have. The first that stops badly
 * decides the outcome and aborts the others. Their values are left for the caller to merge. If `armAt` gives work to wait for, it is asked
 * for the same index again after that.
 */
export function runArms(
  outer: Scope,
  { concurrency, count }: Limits,
  armAt: (index: number) => Arm | Pending | undefined,
  onEnd?: (arm: Scope) => void,
): Work {
  // One signal a lane, not one for all: the steps' own listeners would add up to Node's warning of a leak.
  const lanes: AbortController[] = []
  const idle: AbortController[] = []
  const abortAll = (reason?: unknown): void => {
    for (const lane of lanes) lane.abort(reason)
  }
  const release = onAbort(outer.signal, () => abortAll(outer.signal?.reason))
  const done = new Pending()
  let started = 0
  let hasMore = true
  let isFetching = false

  const isIdle = (): boolean => !isFetching && idle.length === lanes.length
  const hasRoom = (): boolean => hasMore && !isFetching && lanes.length - idle.length < concurrency
  const finish = (arm: Scope, lane: AbortController): void => {
    const wasOk = outer.strand.ok
    idle.push(lane)
    outer.join(arm.strand)
    onEnd?.(arm)
    if (wasOk && !outer.strand.ok) abortAll()
  }
  const goOn = (): undefined => {
    launch()
    if (isIdle()) proceed(done.outer)
  }
  const onFetched = (): undefined => {
    isFetching = false
    if (!outer.strand.ok) abortAll()
    goOn()
  }
  const launch = (): void => {
    while (hasRoom() && outer.mayProceed()) {
      // Arms that start together all start, even if the first fails at once.
      const ended: Parameters<typeof finish>[] = []
      while (hasRoom()) {
        const next = armAt(started)
        if (next instanceof Pending) {
          isFetching = true
          after(next, onFetched)
          break
        }
        started++
        // An abort during the last arm must not stop a group that has nothing left to start, or its rollback would be skipped.
        hasMore = next !== undefined && started !== count
        if (!next) break
        const [step, arm] = next
        const lane = idle.pop() ?? (lanes[lanes.push(new AbortController()) - 1] as AbortController)
        if (outer.signal?.aborted) lane.abort(outer.signal.reason)
        arm.inherited = { ...arm.inherited, signal: lane.signal }
        const work = arm.execute(step)
        if (!work) ended.push([arm, lane])
        else
          after(work, (): undefined => {
            finish(arm, lane)
            goOn()
          })
      }
      for (const [arm, lane] of ended) finish(arm, lane)
    }
    if (isIdle()) release()
  }
  launch()
  return isIdle() ? undefined : done
}
