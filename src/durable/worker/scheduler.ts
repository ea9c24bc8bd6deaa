import { report, requireServices } from '../../interpreter/ports/durable.js'
import { DURATION, type Duration, LONGEST_TIMER, toMilliseconds } from '../../shared/duration.js'
import { RunError, UsageError } from '../../shared/errors.js'
import { checkOptions } from '../../shared/options.js'
import type { Backoff } from '../rows/backoff.js'
import { putOff } from '../rows/changes.js'
import { crashesOf, keepsCrashing } from '../rows/state.js'
import { giveUpOn } from '../running/driver/faults.js'
import { advance } from '../running/driver/run.js'
import { tidyLeftOver } from '../running/driver/tidy.js'
import { runJob } from '../running/jobs/job.js'
import { runJobsAfter } from '../running/jobs/put-off-turns.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { FlowChanged, REFUSAL_DELAY } from '../running/saved/refusals.js'
import { SavedRun } from '../running/saved/saved-run.js'
import { WorkerStopped } from '../running/session/faults.js'
import { isFinished, type StoredRow } from '../store/backend.js'
import { Lease } from '../store/lease.js'
import { followManualClocks } from './manual-time.js'
import { backoffOf, WORKER_OPTIONS, type WorkerOptions } from './options.js'
import { Quarantine } from './quarantine.js'
import { dueIn, type Served, servedBy } from './served.js'
import { Claim, type Task, WorkerSlots } from './slots.js'

const LEASES_IN_A_JAM = 3
/**
 * Milliseconds that `stop({ timeout })` allows for handing aborted runs back to the store. After that their leases just
 * run out.
 */
export const LAST_WRITES = 2000

/** Finds the due work of some flows, and does it. A worker only decides when and where. */
export class Scheduler {
  readonly pollInterval: number
  readonly slots: WorkerSlots
  readonly served: ReadonlyMap<string, Served>
  private readonly env: object | undefined
  private readonly backoff: Backoff
  private readonly quarantine: Quarantine
  private readonly running = new Map<string, [Claim, Promise<void>]>()
  private readonly leaveClocks: () => void

  constructor(caller: string, options: WorkerOptions, rules = WORKER_OPTIONS) {
    checkOptions(caller, { flows: null, ...(options as object) }, rules, UsageError)
    const { concurrency = 10, pollInterval = 250 } = options
    this.env = options.env
    this.backoff = backoffOf(caller, options)
    this.slots = new WorkerSlots(Math.min(concurrency, 100_000))
    this.pollInterval = toMilliseconds(pollInterval)
    this.served = servedBy(caller, options)
    this.quarantine = new Quarantine(this.lease)
    this.leaveClocks = followManualClocks(this)
  }

  /** The shortest lease of the flows' stores. */
  get lease(): number {
    return Math.min(...[...this.served.values()].map(({ storage }) => storage.lease))
  }

  due(limit: number): Promise<Task[]> {
    // Suspects that wait in quarantine are still due, so ask for that many more.
    return dueIn(this.served.values(), limit + this.quarantine.inLine)
  }

  has(task: Task): boolean {
    return this.running.has(keyOf(task))
  }

  /**
   * Does a task once it has a slot, unless its row has changed since. It resolves when the task ends or lends its slot
   * out. The answer is false if the store is out of reach. It never rejects.
   */
  start(task: Task): Promise<boolean> {
    if (this.slots.stopping || this.has(task)) return Promise.resolve(false)
    return new Promise((resolve) => {
      const key = keyOf(task)
      let isWell = true
      const claim = new Claim(this.slots, task, () => resolve(isWell))
      const working = claim.take().then(async () => {
        isWell = this.slots.stopping !== undefined || (await this.work(claim))
        this.running.delete(key)
        claim.release()
      })
      this.running.set(key, [claim, working])
    })
  }

  /** Tells `onError` if no slot has come free for a long time. */
  watchSlots(): void {
    const patience = LEASES_IN_A_JAM * this.lease
    const tasks = this.slots.newJam(patience)
    if (!tasks) return
    const holders = tasks.slice(0, 100).map(({ uid, flow }) => `${uid} of ${flow}`)
    const problem = `Every slot of this worker has been held for over ${patience / 1000} s, by: ${holders.join(', ')}.`
    const error = new RunError('slots_held', `${problem} Give their steps a \`timeout\`, or raise \`concurrency\`.`)
    for (const onError of new Set(tasks.map(({ flow }) => this.served.get(flow)?.onError))) report(onError, error)
  }

  report(error: unknown): void {
    report([...this.served.values()][0]?.onError, error)
  }

  /** It starts nothing more, not even what was waiting for its turn. It resolves when it has no task left. */
  async stop(options: unknown): Promise<void> {
    const timeout = timeoutOf(options)
    this.quarantine.close()
    this.leaveClocks()
    this.tell(this.slots.stopping ?? 'gently')
    const drained = Promise.all([...this.running.values()].map(([, working]) => working))
    if (await endsWithin(drained, timeout)) return
    this.tell('now')
    await endsWithin(drained, LAST_WRITES)
  }

  private tell(how: WorkerSlots['stopping']): void {
    this.slots.stopping = how
    for (const [claim] of this.running.values()) claim.notify()
  }

  private async work(slot: Claim): Promise<boolean> {
    const { uid, flow: id, revision } = slot.task
    const { flow, storage, clock, onError } = this.served.get(id) as Served
    let row: StoredRow | undefined
    try {
      row = await storage.backend.read(uid)
      if (row?.revision !== revision || row.leased) return true
      if (isFinished(row.status)) await tidyLeftOver(storage, row)
      else
        await this.take(
          slot,
          await SavedRun.open({ storage, flow, slot, options: { env: this.env, clock, onError } }, row),
        )
      return true
    } catch (error) {
      if (error instanceof WorkerStopped) return true
      const until = Math.ceil(clock.now()) + REFUSAL_DELAY
      if (error instanceof FlowChanged) return listRefusal(error, uid, until, onError)
      report(onError, error)
      // If the lease was taken before the error, the revision has changed and this swap does nothing.
      return row !== undefined && succeeds(storage.swap(row, putOff(row, until)))
    }
  }

  private async take(claim: Claim, saved: SavedRun | undefined): Promise<void> {
    if (!saved) return
    const { backoff } = this
    const { isJob, mailbox } = saved
    if (!isJob && keepsCrashing(mailbox, backoff)) return giveUpOn(saved)
    checkFlow(saved)
    requireServices(saved.root, { env: this.env })
    // One crash is most likely the machine's fault. After two, or before its last attempt, a row runs alone, to show
    // whether it is the cause.
    const isSuspect = crashesOf(mailbox) >= Math.min(Math.max(backoff.attempts - 1, 1), 2)
    await this.quarantine.admit(isSuspect, claim, async () => {
      if (isJob) return runJob(saved, backoff, isSuspect).then(() => runJobsAfter(saved, backoff))
      const lease = await Lease.take(saved, mailbox, isSuspect)
      if (lease) await advance(saved, lease, { backoff })
    })
  }
}

/**
 * Notes in the row that its flow has changed too much. Only the worker that notes it first tells `onError`. Returns
 * false if the store is out of reach.
 */
async function listRefusal(
  error: FlowChanged,
  uid: string,
  until: number,
  onError: Served['onError'],
): Promise<boolean> {
  // The error may be about a job's run, which the job opens in order to answer it. Only the task's own row is put off.
  const listing = error.list(error.isOf(uid) ? until : undefined)
  const isNews = await listing.catch(() => !error.isRepeat)
  if (isNews) report(onError, error)
  return succeeds(listing)
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  )
}

function keyOf({ flow, uid, revision }: Task): string {
  return JSON.stringify([flow, uid, revision])
}

/** `stop` is often passed as a callback, so its argument may be anything, such as the name of a process signal. */
function timeoutOf(options: unknown): number {
  const { timeout } = Object(options) as { timeout?: Duration }
  checkOptions('stop()', { timeout }, { timeout: DURATION }, UsageError)
  return timeout === undefined ? Infinity : toMilliseconds(timeout)
}

/** Whether the work ends in that time. */
export function endsWithin(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = milliseconds <= LONGEST_TIMER ? setTimeout(resolve, milliseconds, false) : undefined
    work.then(() => {
      clearTimeout(timer)
      resolve(true)
    })
  })
}
