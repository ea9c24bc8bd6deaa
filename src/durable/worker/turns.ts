import type { Task, WorkerSlots } from './slots.js'

/** Shares a worker's slots among its flows, so that the backlog of one does not keep the others waiting. */
export class Turns {
  /** The due tasks of each flow, oldest first. The flow that has waited longest for a turn comes first. */
  private readonly lines: Map<string, Task[]>

  constructor(
    flows: Iterable<string>,
    private readonly slots: WorkerSlots,
  ) {
    this.lines = new Map([...flows].map((flow) => [flow, []]))
  }

  get size(): number {
    return [...this.lines.values()].reduce((sum, line) => sum + line.length, 0)
  }

  refill(tasks: readonly Task[]): void {
    for (const line of this.lines.values()) line.length = 0
    for (const task of tasks) this.lines.get(task.flow)?.push(task)
  }

  /** A task of the flow that holds the fewest slots. */
  next(): Task | undefined {
    const waiting = [...this.lines].filter(([, line]) => line.length > 0)
    if (waiting.length > 1) {
      const counts = new Map<string, number>()
      for (const { task } of this.slots.held) counts.set(task.flow, (counts.get(task.flow) ?? 0) + 1)
      waiting.sort(([one], [other]) => (counts.get(one) ?? 0) - (counts.get(other) ?? 0))
    }
    if (!waiting[0]) return undefined
    const [flow, line] = waiting[0]
    this.lines.delete(flow)
    this.lines.set(flow, line)
    return line.shift()
  }
}
