import {
  attempt,
  drive,
  type Failure,
  handOn,
  isAside,
  onAbort,
  planOf,
  type Routine,
  restoreStop,
  type Scope,
  type Work,
  withoutDeadline,
} from '../../interpreter/ports/durable.js'
import type { Entry, StopEntry } from '../format/entries.js'
import type { Head, Mailbox } from '../format/row.js'
import type { Reentry } from '../positions/reentry.js'
import { scopesUpTo } from '../positions/scopes.js'
import { Answers } from '../signals/answers.js'
import { Inbox } from '../signals/inbox.js'
import type { StoredRow } from '../store/backend.js'
import type { Holder, Lease } from '../store/lease.js'
import { JournalWriter } from './journal-writer.js'
import { OpenBlocks } from './open-blocks.js'
import type { SavedRun } from './saved-run.js'
import { Trigger } from './trigger.js'

/** What a run and a job do differently. */
export interface Duties {
  /** For a run: takes back one of its jobs. */
  readonly cancelJob?: (uid: string) => Promise<void>
  /** For a job: whether a worker tries it again after an exception. */
  readonly isRetried?: () => boolean
}

export type Stop = Pick<StopEntry, 'outcome' | 'errors' | 'invalid' | 'error' | 'rescue'>

interface Leaving {
  readonly stop: Stop
  readonly error: Error | undefined
  /** Whether the run has got back to where it stopped. */
  isReached: boolean
}

/** One holder's time with a run or a job, from taking the lease to a pause, the end or a fault. */
export class Session implements Holder {
  readonly writer: JournalWriter
  readonly inbox: Inbox
  readonly answers: Answers
  readonly savesSteps: boolean
  readonly blocks = new OpenBlocks()
  readonly halted = new Trigger()
  /** The uids of the handoffs that it has saved. */
  readonly handoffs = new Set<string>()
  /** The scope outside the root class. `base` is the one outside what this session runs: the same, or a job's. */
  top!: Scope
  base!: Scope
  reentry: Reentry | undefined
  waitingFor: Head['waitingFor']
  /** A fault of the store, a codec or the lease. After it, nothing is started or recorded. */
  fault: [error: unknown] | undefined
  hasRunCode = false
  /** The stop that an earlier holder saved, if all that is left is to finish it. */
  leaving: Leaving | undefined
  /** The reason of the saved stop. */
  protected savedFailure: Failure | undefined
  protected readonly signal = new Trigger()
  private cancel: [reason: unknown] | undefined
  /** It has come to code that no earlier pass finished. Until then, a cancel would keep it from getting there. */
  protected isAtFrontier = false
  protected running = 0
  /** The calls in arms that began before any step had finished, and go on. If the last holder crashed, one may be why. */
  protected firstCalls = 0
  protected hasFinishedStep = false
  protected crash: ((fault: unknown) => void) | undefined
  private readonly awaiting = new Set<() => void>()
  private readonly releaseSignal: () => void
  private readonly stopListening: () => void

  constructor(
    readonly saved: SavedRun,
    readonly lease: Lease,
    readonly duties: Duties,
  ) {
    const { options, storage, row, history } = saved
    this.savesSteps = planOf(saved.root).settings.save === 'steps'
    this.writer = new JournalWriter(saved, lease, this.savesSteps, () => this.blocks.allClosed())
    this.inbox = new Inbox(saved)
    this.answers = new Answers(history)
    lease.holder = this
    this.stopListening = storage.cancels.listen(row.uid, () => this.onCancel())
    const signal = options.signal && 'source' in options.signal ? options.signal.source : options.signal
    this.releaseSignal = onAbort(signal, () => this.onCancel(signal?.reason))
  }

  get isBusy(): boolean {
    return this.running > 0 || this.blocks.isOpen
  }

  /** Neither user code nor a call to the store is under way. */
  get isQuiet(): boolean {
    return !this.isBusy && this.awaiting.size === 0
  }

  get isCancelled(): boolean {
    return this.cancel !== undefined
  }

  /** Runs a routine to its end. It rejects with the session's fault, if there is one by then. */
  async run<Answer>(routine: Routine<Answer>): Promise<Answer> {
    const answer = await new Promise<Answer>((resolve, reject) => {
      this.crash = reject
      drive(handOn(routine, resolve))
    }).catch((fault) => this.halt(fault))
    if (this.fault) throw this.fault[0]
    return answer as Answer
  }

  close(): void {
    this.stopListening()
    this.releaseSignal()
    this.lease.holder = undefined
    this.lease.drop()
  }

  /** Ends the session without waiting for the code that is running. */
  abandon(fault: unknown): void {
    this.onLost(fault)
    this.crash?.(fault)
  }

  record(entry: Entry, prepare?: () => Promise<unknown>): void {
    if (!this.fault) this.writer.record(entry, prepare)
  }

  /** A step has finished. That is no progress while an arm beside it has yet to show that it spares the process. */
  noteFinished(): void {
    this.hasFinishedStep = true
    if (this.firstCalls === 0) this.writer.noteProgress()
  }

  /** An arm's end must not wait for the next step, which may be as far off as the slowest arm. */
  saveIfForked(scope: Scope): void {
    if (scope.strand !== this.base.strand && !this.fault) this.writer.flush().catch((fault) => this.halt(fault))
  }

  isAside(scope: Scope): boolean {
    return scopesUpTo(this.base, scope).some(isAside)
  }

  reachFrontier(): void {
    this.isAtFrontier = true
    if (this.cancel && !this.leaving) this.signal.abort(this.cancel[0])
  }

  /** Stops the run as it was stopped before, whatever middleware has made of it on the way down. */
  imposeStop({ strand }: Scope): void {
    const { leaving } = this
    if (!leaving || leaving.isReached || this.fault) return
    const { outcome, errors = [], invalid = false } = leaving.stop
    leaving.isReached = true
    this.reentry?.end()
    if (strand.outcome === 'exception') this.saved.report(strand.error)
    restoreStop(strand, { outcome, errors: [...errors], invalid, error: leaving.error, failure: this.savedFailure })
  }

  async onMailbox(row: StoredRow, mailbox: Mailbox): Promise<void> {
    if (mailbox.cancel) this.onCancel()
    if (!(await this.inbox.load(row, mailbox))) throw this.lease.lost()
  }

  onLost(error: unknown): void {
    this.halt(error)
    for (const wake of this.awaiting) wake()
  }

  /** It also waits for a live lease and a worker's slot. In a block, that is all that it waits for. */
  flush(scope: Scope): Work {
    const isSaved = this.writer.isSaved || this.blocks.encloses(scope)
    const isReady = isSaved && this.lease.isLive && this.saved.slot?.isHeld !== false
    return this.fault || isReady ? undefined : drive(this.catchUp(scope, isSaved))
  }

  /** Awaits the store. A fault there is not the flow's: the run unwinds as if paused, with no handler or rollback. */
  *await<Answer>(outer: Scope, ask: () => Promise<Answer>): Routine<Answer | undefined> {
    let answer: Answer | undefined
    const asking = (): Promise<void> =>
      new Promise<void>((wake) => {
        const keep = (given: Answer): void => {
          answer = given
        }
        this.awaiting.add(wake)
        ask()
          .then(keep, (fault) => this.halt(fault))
          .then(() => this.awaiting.delete(wake) && wake())
      })
    // A step's timeout must not cut a save short.
    if (!this.fault) yield attempt(withoutDeadline(outer), 'the store', asking, () => undefined)
    this.onLull()
    if (!this.fault) return answer
    outer.strand.stop('waiting')
    return undefined
  }

  /** A call to the store has ended. */
  protected onLull(): void {}

  private onCancel(reason?: unknown): void {
    this.cancel ??= [reason]
    if (this.isAtFrontier) this.reachFrontier()
  }

  private *catchUp(scope: Scope, isSaved: boolean): Routine {
    const { slot } = this.saved
    if (!isSaved) yield* this.await(scope, () => this.writer.flush())
    if (slot && !slot.isHeld) yield* this.await(scope, () => slot.take())
    while (!this.fault && !this.lease.isLive) yield* this.await(scope, () => this.lease.revive())
  }

  private halt(fault: unknown): undefined {
    this.fault ??= [fault]
    this.halted.abort(fault)
    this.signal.abort(fault)
  }
}
