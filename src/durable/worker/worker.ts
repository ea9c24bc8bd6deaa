import { Poller } from './poller.js'
import { Scheduler, type WorkerOptions } from './scheduler.js'

/**
 * A running worker.
 *
 * @example
 * const stopOnSignal = (worker: Worker) => process.once('SIGTERM', () => worker.stop())
 */
export interface Worker {
  /** Takes no more work, and resolves when what it has is done. */
  stop(): Promise<void>
}

/**
 * Runs the timers, jobs and handoffs of these flows, and takes up their runs after a crash, until it is stopped.
 *
 * @example
 * class Remind extends Interactor.configure({ store: memoryStore() }) {
 *   static perform = this.action().sleep('1d')
 * }
 * const worker = startWorker({ flows: [Remind] })
 * await worker.stop()
 */
export function startWorker(options: WorkerOptions): Worker {
  const scheduler = new Scheduler('startWorker()', options)
  const running = new Map<string, Promise<void>>()
  let stopped = false

  const poller: Poller = new Poller(async () => {
    if (running.size >= scheduler.concurrency) return
    // Tasks that have started and not yet taken their lease are still due, so ask for as many more.
    for (const task of await scheduler.due(scheduler.concurrency)) {
      const key = JSON.stringify([task.flow, task.uid])
      if (stopped || running.size >= scheduler.concurrency || running.has(key)) continue
      const working = scheduler.work(task).then((isWell) => {
        running.delete(key)
        if (isWell) poller.nudge()
      })
      running.set(key, working)
    }
  }, scheduler.pollInterval)

  return {
    async stop() {
      stopped = true
      scheduler.stop()
      await poller.stop()
      await Promise.all(running.values())
    },
  }
}
