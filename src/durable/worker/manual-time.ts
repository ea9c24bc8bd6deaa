import type { Clock } from '../../interpreter/ports/durable.js'
import { dueIn, type Served } from './served.js'
import type { Task, WorkerSlots } from './slots.js'

/** The key under which a manual clock has the `Set` of its followers. */
export const FOLLOWERS: unique symbol = Symbol.for('ni-flow.clock-followers')

/** A worker, as a manual clock knows it. */
export interface Follower {
  /** Does all that is due. Returns whether there was anything to do or to wait for. */
  catchUp(): Promise<boolean>
  /** The first time after now, and up to `end`, at which something falls due. */
  nextDue(end: number): Promise<number | undefined>
}

interface Working {
  readonly served: ReadonlyMap<string, Served>
  readonly slots: WorkerSlots
  start(task: Task): Promise<unknown>
}

/** A step that has not ended after this many real milliseconds is taken to wait for the clock, or for the test. */
const PATIENCE = 2000
const AT_ONCE = 100

/** Lets the manual clocks of a worker's flows drive it. Returns the function that ends this. */
export function followManualClocks(worker: Working): () => void {
  const served = [...worker.served.values()]
  const leavers = [...new Set(served.map(({ clock }) => clock))].map((clock) => {
    const followers: Set<Follower> | undefined = Reflect.get(clock, FOLLOWERS)
    const flows = served.filter((one) => one.clock === clock)
    const follower: Follower = { catchUp: () => catchUp(worker, flows), nextDue: (end) => nextDue(flows, clock, end) }
    followers?.add(follower)
    return () => followers?.delete(follower)
  })
  return () => {
    for (const leave of leavers) leave()
  }
}

async function catchUp(worker: Working, flows: readonly Served[]): Promise<boolean> {
  const { slots } = worker
  // Try each revision of a row once. Otherwise a store that refuses writes would keep this loop going for ever.
  const tried = new Set<string>()
  for (let hasWorked = false; ; hasWorked = true) {
    const due = (await dueIn(flows, AT_ONCE)).filter((task) => !tried.has(JSON.stringify(task)))
    const started = due.slice(0, slots.vacant)
    for (const task of started) {
      tried.add(JSON.stringify(task))
      void worker.start(task)
    }
    let hasWaited = false
    for (; hasActiveTask(slots); hasWaited = true) await new Promise((resolve) => setTimeout(resolve))
    if (started.length === 0 && !hasWaited) return hasWorked
  }
}

function hasActiveTask({ held }: WorkerSlots): boolean {
  return [...held].some(({ activeAt }) => performance.now() - activeAt < PATIENCE)
}

async function nextDue(flows: readonly Served[], clock: Clock, end: number): Promise<number | undefined> {
  const times: number[] = []
  for (const one of flows) {
    for (const { uid } of await dueIn([one], AT_ONCE, end)) {
      const wakeAt = (await one.storage.backend.read(uid))?.wakeAt ?? -Infinity
      if (wakeAt > clock.now() && wakeAt <= end) {
        times.push(wakeAt)
        break
      }
    }
  }
  return times.length > 0 ? Math.min(...times) : undefined
}
