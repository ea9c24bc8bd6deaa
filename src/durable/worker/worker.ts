import type { Duration } from '../../shared/duration.js'
import type { WorkerOptions } from './options.js'
import { Poller } from './poller.js'
import { endsWithin, LAST_WRITES, Scheduler } from './scheduler.js'
import { Turns } from './turns.js'

/**
 * A running worker.
 *
 * @example
 * const stopOnSignal = (worker: Worker) => process.once('SIGTERM', () => worker.stop())
 */
export interface Worker {
  /**
   * Takes no more work, and resolves when what it has is done. A run in a retry delay goes back to the store. After
   * `timeout` the steps that are left are aborted, and their runs are left for another worker, with no rollback.
   */
  stop(options: { readonly timeout?: Duration | undefined }): Promise<void>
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
  const { slots, served } = scheduler
  const turns = new Turns(served.keys(), slots)

  function fill(): void {
    while (slots.vacant > 0 && !slots.stopping) {
      const task = turns.next()
      if (!task) return
      if (!scheduler.has(task)) scheduler.start(task).then((isWell) => isWell && poller.nudge())
    }
  }

  const poller: Poller = new Poller(async () => {
    scheduler.watchSlots()
    if (slots.vacant === 0) return
    // Tasks that have started and not yet taken their lease are still due, so ask for as many more.
    turns.refill(await scheduler.due(slots.size))
    fill()
  }, scheduler.pollInterval)

  return {
    async stop(options?: unknown) {
      const stopping = scheduler.stop(options)
      if (!slots.stopping) return stopping
      const polling = poller.stop()
      await stopping
      await endsWithin(polling, LAST_WRITES)
    },
  }
}
